description: 'Routers that could run BIDIR-PIM get no group that `bidir-groups` rules out (RFC 8220 section 2.12.1). `explain` does not take a flow with a source tree for a bidirectional one.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1, to-ce2, to-m], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}, {peer: 192.0.2.3, in-label: 103, out-label: 301}], pim-snooping: {bidir-groups: [238.0.0.0/8]}}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-ce3], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}, {peer: 192.0.2.3, in-label: 203, out-label: 302}], pim-snooping: true}}}
  pe3: {router-id: 192.0.2.3, vpls: {v: {circuits: [to-ce4], pseudowires: [{peer: 192.0.2.1, in-label: 301, out-label: 103}, {peer: 192.0.2.2, in-label: 302, out-label: 203}], pim-snooping: true}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [{name: to-pe1, hosts: true}, {name: to-s, hosts: true}], rendezvous-points: [10.0.0.9]}}
  ce2: {router-id: 10.255.0.2, pim: {interfaces: [to-pe1], rendezvous-points: [10.0.0.9]}}
  ce3: {router-id: 10.255.0.3, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.9}]}, pim: {interfaces: [to-pe2, {name: to-h, hosts: true}], rendezvous-points: [10.0.0.9]}}
  ce4: {router-id: 10.255.0.4, pim: {interfaces: [to-pe3], rendezvous-points: [10.0.0.9]}}
hosts: [s, m, h]
links:
  - [pe1, pe2]
  - [pe1, pe3]
  - [pe2, pe3]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 9}}
  - {between: [pe1, ce2], subnets: [10.0.0.0/24], addresses: {pe1: none, ce2: 2}}
  - {between: [pe2, ce3], subnets: [10.0.0.0/24], addresses: {pe2: none, ce3: 3}}
  - {between: [pe3, ce4], subnets: [10.0.0.0/24], addresses: {pe3: none, ce4: 4}}
  - {between: [pe1, m], subnets: [10.0.0.0/24], addresses: {pe1: none, m: 20}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
  - {between: [ce3, h], subnets: [10.3.0.0/24], addresses: {h: 9}}
steps:
  - {wait: 40s}
  - {join: {node: m, group: 239.1.1.1}}
  - {join: {node: h, source: 10.1.0.9, group: 239.1.1.2}}
  - {wait: 5s}
  - {expect: {packets: {from: s, group: 239.1.1.1, receivers: [m]}, within: 0s}}
  - {expect: {node: pe1, vpls-flows: {group: 239.1.1.1, outgoing: to-ce2}, count: 0, within: 0s}}
  - {expect: {node: pe1, vpls-flows: {group: 239.1.1.1, outgoing: to-ce1}, within: 0s}}
  - {expect: {packets: {from: s, group: 239.1.1.2, receivers: [h]}, within: 0s}}
  - {expect: {node: pe2, explain: {vrf: v, source: 10.1.0.9, group: 239.1.1.2}, within: 0s}}
  - {expect: {node: pe3, explain: {vrf: v, source: 10.1.0.9, group: 239.1.1.2, blocked-at: snooping}, within: 0s}}
