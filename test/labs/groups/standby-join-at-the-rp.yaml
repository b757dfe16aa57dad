description: A PE that sends the shared tree and has only a standby join for a source still prunes that source, once the other PE announces it (RFC 6514 §13.2.1, RFC 9026 §4.2).
defaults:
  as: 65000
  forwarder: true
  bgp: { neighbors: [192.0.2.3] }
  vrfs: { blue: { route-targets: [65000:1], rendezvous-points: [10.1.0.1], failover: { standby-joins: true } } }
nodes:
  pe1: { router-id: 192.0.2.1, vrfs: { blue: { prefixes: [10.1.0.0/24, 10.5.0.0/24] } } }
  pe2: { router-id: 192.0.2.2, vrfs: { blue: { prefixes: [10.5.0.0/24] } } }
  pe3: { router-id: 192.0.2.3, bgp: { neighbors: [{ address: 192.0.2.0/29, route-reflector-client: true }] } }
links: [[pe1, pe3], [pe2, pe3]]
steps:
  - join: { node: pe3, vrf: blue, group: 239.1.1.1 }
  - join: { node: pe3, vrf: blue, source: 10.5.0.5, group: 239.1.1.1 }
  - wait: 10s
  - expect: { trace: { vrf: blue, source: 10.5.0.5, group: 239.1.1.1, receivers: [pe3], packets: 3 }, within: 0s }
