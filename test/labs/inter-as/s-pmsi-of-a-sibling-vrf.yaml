description: Across a segmented border, a receiver does not take the S-PMSI that another VRF of the source's PE has advertised for the same flow (RFC 6514 §12.1, §12.3).
defaults: { forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    as: 65001
    bgp: { neighbors: [192.0.2.5] }
    vrfs:
      blue: { route-targets: [65000:1], prefixes: [10.1.0.0/24] }
      branch: { route-targets: [65000:1], selective: [{ source: any, group: any, tunnel: ingress-replication }] }
  asbr1:
    router-id: 192.0.2.5
    as: 65001
    bgp: { neighbors: [192.0.2.1, { address: 192.0.2.21, as: 65002, segmented: true }] }
    asbr: { blue: { route-targets: [65000:1] } }
  asbr2:
    router-id: 192.0.2.21
    as: 65002
    bgp: { neighbors: [192.0.2.17, { address: 192.0.2.5, as: 65001, segmented: true }] }
    asbr: { blue: { route-targets: [65000:1] } }
  pe2: { router-id: 192.0.2.17, as: 65002, bgp: { neighbors: [192.0.2.21] }, vrfs: { blue: { route-targets: [65000:1] } } }
links: [[pe1, asbr1], [asbr1, asbr2], [asbr2, pe2]]
steps:
  - join: { node: pe2, vrf: blue, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 10s
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2], packets: 3 }, within: 0s }
