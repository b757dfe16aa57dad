description: 'An IGMPv2 host beside a router that is not the DR hears the reports that go to that router, and sends none (RFC 2236 section 3). It keeps its group.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1, to-h1], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}], igmp-snooping: true, pim-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [lan0], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}], igmp-snooping: true, pim-snooping: true}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [{name: to-pe1, hosts: true}, {name: to-s, hosts: true}], rendezvous-points: [10.0.0.9]}}
  ce2: {router-id: 10.255.0.2, pim: {interfaces: [{name: lan0, hosts: true}], rendezvous-points: [10.0.0.9]}}
hosts: [s, {name: h1, version: 2}, {name: h2, version: 2}]
links:
  - [pe1, pe2]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 9}}
  - {between: [pe1, h1], subnets: [10.0.0.0/24], addresses: {pe1: none, h1: 11}}
  - {between: [pe2, ce2, h2], subnets: [10.0.0.0/24], addresses: {pe2: none, ce2: 2, h2: 12}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
steps:
  - {wait: 40s}
  - {join: {node: h1, group: 239.1.1.1}}
  - {join: {node: h2, group: 239.1.1.1}}
  - {for i in 1..100: [{wait: 20s}, {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h1, h2]}, within: 0s}}]}
