description: A reload passes the number of an ASBR's VPN to a VRF, and another passes it back. PEs that have not yet heard of it still send under the label that follows from it, and their packets enter no other VPN (RFC 7988 §7.3).
defaults: { forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    as: 65001
    bgp: { neighbors: [192.0.2.5] }
    vrfs:
      red: { route-targets: [65000:1], prefixes: [10.1.0.0/24] }
      blue: { route-targets: [65000:2], prefixes: [10.1.0.0/24] }
  asbr1:
    router-id: 192.0.2.5
    as: 65001
    bgp: { neighbors: [{ address: 192.0.2.0/30, route-reflector-client: true }, { address: 192.0.2.21, as: 65002, segmented: true }] }
    asbr: { red: { route-targets: [65000:1], rd: 65001:100 } }
    vrfs: { blue: { route-targets: [65000:2], rd: 65001:200, number: 1 } }
  asbr2:
    router-id: 192.0.2.21
    as: 65002
    bgp: { neighbors: [192.0.2.17, { address: 192.0.2.5, as: 65001, segmented: true }] }
    asbr: { red: { route-targets: [65000:1] } }
  pe2: { router-id: 192.0.2.17, as: 65002, bgp: { neighbors: [192.0.2.21] }, vrfs: { red: { route-targets: [65000:1] } } }
links:
  - { between: [pe1, asbr1], delay: 500ms }
  - [asbr1, asbr2]
  - [asbr2, pe2]
steps:
  - join: { node: pe2, vrf: red, source: 10.1.0.5, group: 232.1.1.1 }
  - join: { node: asbr1, vrf: blue, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 20s
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2] }, within: 0s }
  - say: 49617 is the hash of "red"
  - configure: { node: asbr1, vrfs: { blue: { number: 49617 } } }
  - wait: 100ms
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [] }, within: 0s }
  - wait: 10s
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2] }, within: 0s }
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [asbr1] }, within: 0s }
  - configure: { node: asbr1, vrfs: { blue: { number: 1 } } }
  - wait: 100ms
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [] }, within: 0s }
  - wait: 10s
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2] }, within: 0s }
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [asbr1] }, within: 0s }
