description: '`explain` does not say that a PE forwards a flow while it has no pseudowire, unless the flow comes from one of its circuits.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-far], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], igmp-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-near, to-h], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], igmp-snooping: true}}}
hosts: [far, near, h]
links:
  - [pe1, pe2]
  - {between: [pe1, far], subnets: [10.0.0.0/24], addresses: {pe1: none, far: 1}}
  - {between: [pe2, near], subnets: [10.0.0.0/24], addresses: {pe2: none, near: 2}}
  - {between: [pe2, h], subnets: [10.0.0.0/24], addresses: {pe2: none, h: 3}}
steps:
  - {join: {node: h, group: 239.1.1.1}}
  - {expect: {packets: {from: far, group: 239.1.1.1, receivers: [h]}, within: 5s}}
  - {expect: {node: pe2, explain: {vrf: v, source: 10.0.0.1, group: 239.1.1.1}, within: 0s}}
  - {fail: {link: [pe1, pe2]}}
  - {expect: {node: pe2, explain: {vrf: v, source: 10.0.0.1, group: 239.1.1.1, blocked-at: forwarding}, within: 5s}}
  - {expect: {packets: {from: near, group: 239.1.1.1, receivers: [h]}, within: 0s}}
  - {expect: {node: pe2, explain: {vrf: v, source: 10.0.0.2, group: 239.1.1.1}, within: 0s}}
