description: Red exports the prefix of a sender and of the RPA. A bidirectional group still does not cross between the VPNs, in either direction (RFC 7900 §1.2.1).
defaults: { as: 65000, forwarder: true, ldp: { interfaces: all } }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      red:
        route-targets: [65000:1]
        selective: [{ source: any, group: any, tunnel: mldp-mp2mp }]
        rendezvous-points: &rpa [{ address: 10.1.0.1, groups: 239.9.0.0/16, mode: bidir }]
        prefixes: [10.1.0.0/24]
        interfaces: [to-r1]
        extranet: [{ prefixes: [10.1.0.0/24], route-targets: [65000:3] }]
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { blue: { route-targets: [65000:2], import-targets: [65000:3], rendezvous-points: *rpa, prefixes: [10.2.0.0/24], interfaces: [to-b2] } }
hosts: [r1, b2]
links:
  - [pe1, pe2]
  - { between: [pe1, r1], subnets: [10.1.0.0/24] }
  - { between: [pe2, b2], subnets: [10.2.0.0/24] }
steps:
  - join: { node: r1, group: 239.9.1.1 }
  - join: { node: b2, group: 239.9.1.1 }
  - join: { node: b2, source: 10.1.0.2, group: 232.1.1.1 }
  - wait: 10s
  - expect: { packets: { from: r1, group: 232.1.1.1, receivers: [b2] }, within: 0s }
  - expect: { packets: { from: r1, group: 239.9.1.1, receivers: [] }, within: 0s }
  - expect: { packets: { from: b2, group: 239.9.1.1, receivers: [] }, within: 0s }
  - expect: { node: pe2, explain: { vrf: blue, source: 10.1.0.2, group: 239.9.1.1, blocked-at: route }, within: 0s }
