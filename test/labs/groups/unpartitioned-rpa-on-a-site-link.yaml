description: Unpartitioned, the backbone is the RPA's link, so a PE serves the hosts of a link whose subnet has the RPA like any others (RFC 6513 §11.1).
defaults:
  as: 65000
  forwarder: true
  vrfs:
    blue:
      route-targets: [65000:1]
      partitioning: unpartitioned
      inclusive: mldp-mp2mp
      rendezvous-points: [{ address: 10.1.0.99, groups: 239.9.0.0/16, mode: bidir }]
nodes:
  pe1:
    router-id: 192.0.2.1
    ldp: { interfaces: [to-pe2] }
    bgp: { neighbors: [192.0.2.2] }
    vrfs: { blue: { prefixes: [10.1.0.0/16], interfaces: [to-h1, to-h3] } }
  pe2:
    router-id: 192.0.2.2
    ldp: { interfaces: [to-pe1] }
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { blue: { prefixes: [10.2.0.0/24], interfaces: [to-h2] } }
hosts: [h1, h2, h3]
links:
  - [pe1, pe2]
  - { between: [pe1, h1], subnets: [10.1.0.0/24] }
  - { between: [pe1, h3], subnets: [10.1.1.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
steps:
  - wait: 10s
  - join: { node: h1, group: 239.9.1.1 }
  - wait: 10s
  - expect: { packets: { from: h2, group: 239.9.1.1, receivers: [h1] }, within: 0s }
  - join: { node: h2, group: 239.9.1.1 }
  - join: { node: h3, group: 239.9.1.1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 239.9.1.1, receivers: [h2, h3] }, within: 0s }
  - expect: { packets: { from: h2, group: 239.9.1.1, receivers: [h1, h3] }, within: 0s }
  - expect: { packets: { from: h3, group: 239.9.1.1, receivers: [h1, h2] }, within: 0s }
