description: The DR of a LAN with two PEs announces its source and joins for its receiver, whichever PE that is (RFC 7761 §4.3.2, RFC 6514 §14).
defaults: { as: 65000, forwarder: true, ldp: { interfaces: all } }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [{ address: 192.0.2.0/29, route-reflector-client: true }] }
    vrfs: { blue: { route-targets: [65000:1], prefixes: [10.1.0.0/24], interfaces: [to-h1], any-source: source-trees, rendezvous-points: [{ address: 10.7.0.1, groups: 239.0.0.0/8 }] } }
  for n in 2..3:
    pe$(n):
      router-id: 192.0.2.$(n)
      bgp: { neighbors: [192.0.2.1] }
      vrfs: { blue: { route-targets: [65000:1], prefixes: [10.2.0.0/24], interfaces: [lan0], any-source: source-trees, rendezvous-points: [{ address: 10.7.0.1, groups: 239.0.0.0/8 }] } }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - [pe1, pe3]
  - { between: [pe1, h1], subnets: [10.1.0.0/24] }
  - { between: [pe2, pe3, h2], subnets: [10.2.0.0/24] }
steps:
  - join: { node: h2, group: 239.1.1.1 }
  - join: { node: h1, group: 239.1.1.2 }
  - wait: 10s
  - send: { node: h1, group: 239.1.1.1 }
  - send: { node: h2, group: 239.1.1.2 }
  - wait: 10s
  - expect: &down { packets: { from: h1, group: 239.1.1.1, receivers: [h2] }, within: 1s }
  - expect: &up { packets: { from: h2, group: 239.1.1.2, receivers: [h1] }, within: 1s }
  - for n in 2..3:
      - fail: pe$(5 - n)
      - wait: 110s
      - expect: *down
      - expect: *up
      - restore: pe$(5 - n)
      - wait: 40s
      - send: { node: h2, group: 239.1.1.2 }
      - wait: 5s
      - expect: *down
      - expect: *up
  - for n in 1..4:
      - impair: { link: [pe2, pe3], loss: 70% }
      - send: { node: h1, group: 239.1.1.1, count: 400, rate: 1 }
      - wait: 401s
      - impair: { link: [pe2, pe3] }
      - wait: 140s
      - send: { node: h1, group: 239.1.1.1 }
      - send: { node: h2, group: 239.1.1.2 }
      - wait: 5s
      - expect: *down
      - expect: *up
