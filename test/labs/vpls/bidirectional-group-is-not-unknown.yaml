description: 'Routers on the RP''s link send no joins, so `unknown-groups: drop` does not keep a group from routers that run BIDIR-PIM (RFC 8220 appendix A).'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], pim-snooping: true, unknown-groups: drop}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-ce2], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], pim-snooping: true, unknown-groups: drop}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [to-pe1, {name: to-s, hosts: true}], rendezvous-points: [{address: 10.0.0.200, mode: bidir}]}}
  ce2: {router-id: 10.255.0.2, pim: {interfaces: [to-pe2, {name: to-h, hosts: true}], rendezvous-points: [{address: 10.0.0.200, mode: bidir}]}}
hosts: [s, h]
links:
  - [pe1, pe2]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 1}}
  - {between: [pe2, ce2], subnets: [10.0.0.0/24], addresses: {pe2: none, ce2: 2}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
  - {between: [ce2, h], subnets: [10.2.0.0/24], addresses: {h: 9}}
steps:
  - {join: {node: h, group: 239.1.1.1}}
  - {wait: 40s}
  - {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h]}, within: 0s}}
