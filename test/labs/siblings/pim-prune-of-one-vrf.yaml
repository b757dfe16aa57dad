description: Two VRFs of a PE join by PIM from one address. When one leaves, it sends no prune, which the other could not hear and override (RFC 7761 §4.5.5, RFC 6513 §5.2).
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs: { blue: { route-targets: [65000:1], c-multicast: pim, prefixes: [10.1.0.0/24] } }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { east: &vpn { route-targets: [65000:1], c-multicast: pim }, west: *vpn }
links: [[pe1, pe2]]
steps:
  - join: { node: pe2, vrf: east, source: 10.1.0.5, group: 232.1.1.1 }
  - join: { node: pe2, vrf: west, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 15s
  - leave: { node: pe2, vrf: east, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 5s
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2/west], packets: 3 }, within: 0s }
  - leave: { node: pe2, vrf: west, source: 10.1.0.5, group: 232.1.1.1 }
  - expect: { node: pe1, flows: {}, count: 0, within: 5s }
