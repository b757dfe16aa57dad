description: The RP is one of two PEs on a LAN, and both take an announced source from the backbone. Hosts on the LAN, and behind the other PE, get one copy (RFC 6514 §13.2, RFC 7761 §4.6).
defaults:
  as: 65000
  forwarder: true
  bgp: { neighbors: [192.0.2.3] }
  vrfs: { blue: { route-targets: [65000:1], rendezvous-points: [10.1.0.1], switch-to-spt: false } }
nodes:
  pe1:
    router-id: 192.0.2.1
    vrfs: { blue: { prefixes: [10.1.0.0/24], interfaces: [lan0], active-sources: [{ source: 10.3.0.2, group: 239.1.1.1 }] } }
  pe2: { router-id: 192.0.2.2, vrfs: { blue: { prefixes: [10.1.0.0/24], interfaces: [lan0, to-h2] } } }
  pe3:
    router-id: 192.0.2.3
    bgp: { neighbors: [{ address: 192.0.2.0/29, route-reflector-client: true }] }
    vrfs: { blue: { prefixes: [10.3.0.0/24], interfaces: [to-h3] } }
hosts: [h1, h2, h3]
links:
  - [pe1, pe3]
  - [pe2, pe3]
  - { between: [pe1, pe2, h1], subnets: [10.1.0.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
  - { between: [pe3, h3], subnets: [10.3.0.0/24] }
steps:
  - join: { node: h1, group: 239.1.1.1 }
  - join: { node: h2, group: 239.1.1.1 }
  - wait: 10s
  - send: { node: h3, group: 239.1.1.1, count: 4, rate: 1 }
  - wait: 10s
  - expect: { packets: { from: h3, group: 239.1.1.1, receivers: [h1, h2] }, within: 0s }
  - expect: { trace: { vrf: blue, source: 10.3.0.2, group: 239.1.1.1 }, within: 0s }
