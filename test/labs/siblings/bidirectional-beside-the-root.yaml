description: One VRF of a PE roots the VPN's single tunnel. The other VRF there uses it too, and the two exchange a bidirectional group whose RPA is at another PE (RFC 7582 §3.2.2).
defaults: { as: 65000, forwarder: true, ldp: { interfaces: all } }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      west: &vpn
        route-targets: [65000:1]
        partitioning: hierarchical
        rendezvous-points: [{ address: 10.3.0.1, groups: 239.9.0.0/16, mode: bidir }]
        prefixes: [10.2.0.0/24]
        interfaces: [to-h2]
      east: { <<: *vpn, prefixes: [10.1.0.0/24], interfaces: [to-h1], selective: [{ source: any, group: any, tunnel: mldp-mp2mp }] }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { east: { <<: *vpn, prefixes: [10.3.0.0/24], interfaces: [to-h3] } }
hosts: [h1, h2, h3]
links:
  - [pe1, pe2]
  - { between: [pe1, h1], subnets: [10.1.0.0/24] }
  - { between: [pe1, h2], subnets: [10.2.0.0/24] }
  - { between: [pe2, h3], subnets: [10.3.0.0/24] }
steps:
  - for n in 1..3:
      - join: { node: h$(n), group: 239.9.1.1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 239.9.1.1, receivers: [h2, h3] }, within: 0s }
  - expect: { packets: { from: h2, group: 239.9.1.1, receivers: [h1, h3] }, within: 0s }
  - expect: { packets: { from: h3, group: 239.9.1.1, receivers: [h1, h2] }, within: 0s }
  - expect: { node: pe2, explain: { vrf: east, source: 10.2.0.2, group: 239.9.1.1 }, within: 0s }
