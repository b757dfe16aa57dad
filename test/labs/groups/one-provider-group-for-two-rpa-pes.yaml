description: Both PEs of the RPA's site have the same BIDIR-PIM tunnel, which is one partition. Only the PE that the others select forwards between the two, so nothing loops (RFC 7582 §3.2.1).
defaults:
  as: 65000
  forwarder: true
  bgp: { neighbors: [192.0.2.3] }
  pim: { rendezvous-points: [{ address: 192.0.2.3, groups: 239.192.0.0/14, mode: bidir }] }
  vrfs:
    blue:
      route-targets: [65000:1]
      inclusive: pim-bidir
      rendezvous-points: [{ address: 10.1.0.99, groups: 239.9.0.0/16, mode: bidir }]
      prefixes: [10.1.0.0/24]
      interfaces: [lan0]
nodes:
  pe1: { router-id: 192.0.2.1 }
  pe2: { router-id: 192.0.2.2 }
  pe3:
    router-id: 192.0.2.3
    bgp: { neighbors: [{ address: 192.0.2.0/29, route-reflector-client: true }] }
    vrfs: { blue: { prefixes: [10.3.0.0/24], interfaces: [to-h3] } }
hosts: [h1, h3]
links:
  - [pe1, pe3]
  - [pe2, pe3]
  - { between: [pe1, pe2, h1], subnets: [10.1.0.0/24] }
  - { between: [pe3, h3], subnets: [10.3.0.0/24] }
steps:
  - join: { node: h1, group: 239.9.1.1 }
  - join: { node: h3, group: 239.9.1.1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 239.9.1.1, receivers: [h3] }, within: 0s }
  - expect: { packets: { from: h3, group: 239.9.1.1, receivers: [h1] }, within: 0s }
