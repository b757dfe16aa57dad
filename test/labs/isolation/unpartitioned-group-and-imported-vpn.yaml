description: Unpartitioned, a bidirectional group crosses between two VPNs that import each other's ordinary targets. Once red no longer imports blue, it gets nothing of blue's (RFC 7582 §3.2.3.2).
defaults:
  as: 65000
  forwarder: true
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    ldp: { interfaces: [to-pe2] }
    vrfs:
      red: { route-targets: [65000:1], import-targets: [65000:2], partitioning: unpartitioned, inclusive: mldp-mp2mp, rendezvous-points: [{ address: 10.255.0.1, mode: bidir }], prefixes: [10.1.0.0/24], interfaces: [to-h1] }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    ldp: { interfaces: [to-pe1] }
    vrfs:
      blue: { route-targets: [65000:2], import-targets: [65000:1], partitioning: unpartitioned, inclusive: mldp-mp2mp, rendezvous-points: [{ address: 10.255.0.1, mode: bidir }], prefixes: [10.2.0.0/24], interfaces: [to-h2] }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - { between: [pe1, h1], subnets: [10.1.0.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
steps:
  - wait: 10s
  - join: { node: h1, group: 239.9.1.1 }
  - join: { node: h2, group: 239.9.1.1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 239.9.1.1, receivers: [h2] }, within: 0s }
  - expect: { packets: { from: h2, group: 239.9.1.1, receivers: [h1] }, within: 0s }
  - configure: { node: pe1, vrfs: { red: { import-targets: [] } } }
  - wait: 10s
  - expect: { packets: { from: h2, group: 239.9.1.1, receivers: [] }, within: 0s }
