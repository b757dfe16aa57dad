description: 'With `pim-snooping` and no `igmp-snooping` key, a host on the VPLS gets its group, and another host does not (RFC 8220 section 2.8).'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], pim-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-h, to-idle], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], pim-snooping: true}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [{name: to-pe1, hosts: true}, {name: to-s, hosts: true}]}}
hosts: [s, h, idle]
links:
  - [pe1, pe2]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 1}}
  - {between: [pe2, h], subnets: [10.0.0.0/24], addresses: {pe2: none, h: 11}}
  - {between: [pe2, idle], subnets: [10.0.0.0/24], addresses: {pe2: none, idle: 12}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
steps:
  - {wait: 40s}
  - {join: {node: h, source: 10.1.0.9, group: 232.1.1.1}}
  - {for i in 1..20: [{wait: 20s}, {expect: {packets: {from: s, group: 232.1.1.1, receivers: [h]}, within: 0s}}]}
  - {expect: {node: pe2, igmp-members: {port: to-h}}}
