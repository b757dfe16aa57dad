description: 'Where no router and no PE queries, nothing can refresh a member, so it stays until it leaves.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-s], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], igmp-snooping: {querier: false}}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-h], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], igmp-snooping: {querier: false}}}}
hosts: [s, h]
links:
  - [pe1, pe2]
  - {between: [pe1, s], subnets: [10.0.0.0/24], addresses: {pe1: none, s: 5}}
  - {between: [pe2, h], subnets: [10.0.0.0/24], addresses: {pe2: none, h: 11}}
steps:
  - {join: {node: h, group: 239.1.1.1}}
  - {for i in 1..40: [{wait: 20s}, {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h]}, within: 0s}}]}
  - {leave: {node: h, group: 239.1.1.1}}
  - {wait: 5s}
  - {expect: {packets: {from: s, group: 239.1.1.1, receivers: []}, within: 0s}}
