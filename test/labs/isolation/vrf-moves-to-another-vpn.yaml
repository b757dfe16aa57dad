description: A reload moves a VRF to another VPN, under its old name and number. A PE that has not yet heard of it still sends the old VPN's packets to its label, and they are not delivered (RFC 7988 §7.3).
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs: { red: { route-targets: [65000:1], prefixes: [10.1.0.0/24] } }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1, 192.0.2.3] }
    vrfs: { site: { route-targets: [65000:1], joins: [{ source: 10.1.0.5, group: 232.1.1.1 }] } }
  pe3:
    router-id: 192.0.2.3
    bgp: { neighbors: [192.0.2.2] }
    vrfs: { blue: { route-targets: [65000:2], prefixes: [10.1.0.0/24] } }
links:
  - { between: [pe1, pe2], delay: 1s }
  - [pe2, pe3]
steps:
  - wait: 20s
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2/site] }, within: 0s }
  - configure: { node: pe2, vrfs: { site: { route-targets: [65000:2] } } }
  - wait: 700ms
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [] }, within: 0s }
  - wait: 5s
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2/site] }, within: 0s }
