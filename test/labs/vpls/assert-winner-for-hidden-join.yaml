description: A router and its RP share a circuit, so the PE keeps no state for its (*,G) join. When a router elsewhere wins the Assert for a source, it takes the flow from that one, without any join (RFC 7761 section 4.5.6).
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [lan0, to-dr, to-m], pim-snooping: true}}}
  rp: {router-id: 10.255.0.1, pim: {interfaces: [lan0, {name: lan1, hosts: true}], rendezvous-points: [10.0.0.1]}}
  ce: {router-id: 10.255.0.2, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.1}]}, pim: {interfaces: [lan0, {name: to-h, hosts: true}], switch-to-spt: false, rendezvous-points: [10.0.0.1]}}
  dr: {router-id: 10.255.0.3, pim: {interfaces: [{name: to-pe1, hosts: true}, {name: lan0, hosts: true}], rendezvous-points: [10.0.0.1]}}
hosts: [s, h, m]
links:
  - {between: [pe1, rp, ce], subnets: [10.0.0.0/24], addresses: {pe1: none, rp: 1, ce: 2}}
  - {between: [pe1, dr], subnets: [10.0.0.0/24], addresses: {pe1: none, dr: 3}}
  - {between: [pe1, m], subnets: [10.0.0.0/24], addresses: {pe1: none, m: 6}}
  - {between: [rp, dr, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
  - {between: [ce, h], subnets: [10.2.0.0/24], addresses: {h: 9}}
steps:
  - {wait: 40s}
  - {join: {node: h, group: 239.1.1.1}}
  - {join: {node: m, source: 10.1.0.9, group: 239.1.1.1}}
  - {send: {node: s, group: 239.1.1.1, count: 600, rate: 1}}
  - {for i in 1..10: [{wait: 50s}, {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h, m]}, within: 0s}}]}
