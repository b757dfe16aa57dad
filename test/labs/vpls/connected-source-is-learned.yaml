description: 'No router joins a source that is on the VPLS itself, so its flow goes to every router, also where its group has members and `connected-sources` is not set (RFC 8220 section 2.11).'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-s, to-m, to-dr], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], pim-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-ce2], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], pim-snooping: true}}}
  dr: {router-id: 10.255.0.1, pim: {interfaces: [to-pe1]}}
  ce2: {router-id: 10.255.0.2, pim: {interfaces: [to-pe2, {name: to-h, hosts: true}]}}
hosts: [s, m, h]
links:
  - [pe1, pe2]
  - {between: [pe1, s], subnets: [10.0.0.0/24], addresses: {pe1: none, s: 5}}
  - {between: [pe1, m], subnets: [10.0.0.0/24], addresses: {pe1: none, m: 6}}
  - {between: [pe1, dr], subnets: [10.0.0.0/24], addresses: {pe1: none, dr: 9}}
  - {between: [pe2, ce2], subnets: [10.0.0.0/24], addresses: {pe2: none, ce2: 2}}
  - {between: [ce2, h], subnets: [10.2.0.0/24], addresses: {h: 9}}
steps:
  - {wait: 40s}
  - {join: {node: m, source: 10.0.0.5, group: 232.1.1.1}}
  - {join: {node: h, source: 10.0.0.5, group: 232.1.1.1}}
  - {wait: 2s}
  - {expect: {packets: {from: s, group: 232.1.1.1, receivers: [m, h]}, within: 0s}}
  - {expect: {node: pe2, explain: {vrf: v, source: 10.0.0.5, group: 232.1.1.1}}}
