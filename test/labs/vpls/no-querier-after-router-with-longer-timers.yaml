description: A member that joins after the only querier has gone stays, also where the PE's own timers are shorter than that querier's were.
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-r, to-s, to-h], igmp-snooping: {querier: false, query-interval: 20s}}}}
  r: {router-id: 10.255.0.1, pim: {interfaces: [{name: to-pe1, hosts: true}]}}
hosts: [s, h]
links:
  - {between: [pe1, r], subnets: [10.0.0.0/24], addresses: {pe1: none, r: 1}}
  - {between: [pe1, s], subnets: [10.0.0.0/24], addresses: {pe1: none, s: 5}}
  - {between: [pe1, h], subnets: [10.0.0.0/24], addresses: {pe1: none, h: 6}}
steps:
  - {wait: 45s}
  - {fail: r}
  - {join: {node: h, group: 239.1.1.1}}
  - {wait: 600s}
  - {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h]}, within: 0s}}
