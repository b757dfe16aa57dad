description: 'A PE with `igmp: 2` sends no IGMPv2 query while a router queries in IGMPv3, not even when it starts: hosts would stop naming sources (RFC 3376 section 7.2.1). Its proxy follows the router too.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], igmp-snooping: {igmp: 2}}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-h], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], igmp-snooping: {igmp: 2, proxy: true}}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [{name: to-pe1, hosts: true}, {name: to-s, hosts: true}]}}
hosts: [s, h]
links:
  - [pe1, pe2]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 1}}
  - {between: [pe2, h], subnets: [10.0.0.0/24], addresses: {pe2: none, h: 11}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
steps:
  - {wait: 40s}
  - {join: {node: h, source: 10.1.0.9, group: 232.1.1.1}}
  - {for i in 1..5: [{wait: 20s}, {expect: {packets: {from: s, group: 232.1.1.1, receivers: [h]}, within: 0s}}]}
  - {fail: pe2}
  - {wait: 1s}
  - {restore: pe2}
  - {for i in 1..30: [{wait: 20s}, {expect: {packets: {from: s, group: 232.1.1.1, receivers: [h]}, within: 0s}}]}
