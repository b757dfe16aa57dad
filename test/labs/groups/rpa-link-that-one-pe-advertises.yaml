description: Two PEs are on the RPA's link, and only one advertises it. The other has its own way there, so it keeps out of that PE's partition, and nothing loops (RFC 5015 §3.3.1, RFC 6513 §11.2).
defaults:
  as: 65000
  forwarder: true
  ldp: { interfaces: all }
  vrfs:
    blue:
      route-targets: [65000:1]
      selective: [{ source: any, group: any, tunnel: mldp-mp2mp }]
      rendezvous-points: [{ address: 10.1.0.99, groups: 239.9.0.0/16, mode: bidir }]
nodes:
  pe1: { router-id: 192.0.2.1, bgp: { neighbors: [192.0.2.2] }, vrfs: { blue: { prefixes: [10.1.0.0/24], interfaces: [lan0] } } }
  pe2: { router-id: 192.0.2.2, bgp: { neighbors: [192.0.2.1] }, vrfs: { blue: { prefixes: [10.2.0.0/24], interfaces: [lan0, to-h2] } } }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - { between: [pe1, pe2, h1], subnets: [10.1.0.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
steps:
  - join: { node: h1, group: 239.9.1.1 }
  - join: { node: h2, group: 239.9.1.1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 239.9.1.1, receivers: [h2] }, within: 0s }
  - expect: { packets: { from: h2, group: 239.9.1.1, receivers: [h1] }, within: 0s }
