description: An ASBR of red has red's extranet target, so blue's PE imports its route. Blue's own packets still do not enter red's inter-AS tunnel (RFC 7900 §2.3, RFC 7988 §4.1.2).
defaults: { forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    as: 65001
    bgp: { neighbors: [192.0.2.5] }
    vrfs:
      red: { route-targets: [65000:1], prefixes: [10.1.0.0/24] }
      blue: { route-targets: [65000:2], import-targets: [65000:3], prefixes: [10.1.0.0/24] }
  pe3: { router-id: 192.0.2.3, as: 65001, bgp: { neighbors: [192.0.2.5] }, vrfs: { blue: { route-targets: [65000:2] } } }
  asbr1:
    router-id: 192.0.2.5
    as: 65001
    bgp: { neighbors: [{ address: 192.0.2.0/30, route-reflector-client: true }, { address: 192.0.2.21, as: 65002, segmented: true }] }
    asbr: { red: { route-targets: [65000:1, 65000:3] } }
  asbr2:
    router-id: 192.0.2.21
    as: 65002
    bgp: { neighbors: [192.0.2.17, { address: 192.0.2.5, as: 65001, segmented: true }] }
    asbr: { red: { route-targets: [65000:1, 65000:3] } }
  pe2: { router-id: 192.0.2.17, as: 65002, bgp: { neighbors: [192.0.2.21] }, vrfs: { red: { route-targets: [65000:1] } } }
links: [[pe1, asbr1], [pe3, asbr1], [asbr1, asbr2], [asbr2, pe2]]
steps:
  - join: { node: pe2, vrf: red, source: 10.1.0.5, group: 232.1.1.1 }
  - join: { node: pe3, vrf: blue, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 10s
  - expect: { trace: { vrf: red, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2], packets: 3 }, within: 0s }
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe3], packets: 3 }, within: 0s }
