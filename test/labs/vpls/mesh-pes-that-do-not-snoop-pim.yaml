description: 'Routers behind PEs that do not snoop hear other sites'' joins and suppress their own (RFC 7761 section 4.5.4). They keep their flow, also after the snooping PE has restarted.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1, to-ce4], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}, {peer: 192.0.2.3, in-label: 103, out-label: 301}], pim-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-ce2], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}, {peer: 192.0.2.3, in-label: 203, out-label: 302}]}}}
  pe3: {router-id: 192.0.2.3, vpls: {v: {circuits: [to-ce3], pseudowires: [{peer: 192.0.2.1, in-label: 301, out-label: 103}, {peer: 192.0.2.2, in-label: 302, out-label: 203}]}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [to-pe1, {name: to-s, hosts: true}]}}
  ce2: {router-id: 10.255.0.2, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.1}]}, pim: {interfaces: [to-pe2, {name: to-h2, hosts: true}]}}
  ce3: {router-id: 10.255.0.3, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.1}]}, pim: {interfaces: [to-pe3, {name: to-h3, hosts: true}]}}
  ce4: {router-id: 10.255.0.4, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.1}]}, pim: {interfaces: [to-pe1, {name: to-h4, hosts: true}]}}
hosts: [s, h2, h3, h4]
links:
  - [pe1, pe2]
  - [pe1, pe3]
  - [pe2, pe3]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 1}}
  - {between: [pe1, ce4], subnets: [10.0.0.0/24], addresses: {pe1: none, ce4: 4}}
  - {between: [pe2, ce2], subnets: [10.0.0.0/24], addresses: {pe2: none, ce2: 2}}
  - {between: [pe3, ce3], subnets: [10.0.0.0/24], addresses: {pe3: none, ce3: 3}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
  - {between: [ce2, h2], subnets: [10.2.0.0/24], addresses: {h2: 9}}
  - {between: [ce3, h3], subnets: [10.3.0.0/24], addresses: {h3: 9}}
  - {between: [ce4, h4], subnets: [10.4.0.0/24], addresses: {h4: 9}}
steps:
  - {wait: 40s}
  - {join: {node: h2, source: 10.1.0.9, group: 232.1.1.1}}
  - {join: {node: h3, source: 10.1.0.9, group: 232.1.1.1}}
  - {join: {node: h4, source: 10.1.0.9, group: 232.1.1.1}}
  - {for i in 1..30: [{wait: 20s}, {expect: {packets: {from: s, group: 232.1.1.1, receivers: [h2, h3, h4]}, within: 0s}}]}
  - {fail: pe1}
  - {restore: pe1}
  - {wait: 120s}
  - {for i in 1..15: [{wait: 20s}, {expect: {packets: {from: s, group: 232.1.1.1, receivers: [h2, h3, h4]}, within: 0s}}]}
