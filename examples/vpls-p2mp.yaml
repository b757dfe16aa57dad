description: A VPLS that BGP signals. Floods take an inclusive mLDP tree, and a channel moves to a tree of its own.

#                        p2 --- pe2 --- h2
#                       /  \
#   h1 --- pe1 --- p1 --    |
#                       \  /
#                        p3 --- pe3 --- h3

defaults:
  forwarder: true
  as: 65000
  ldp: { interfaces: all }

nodes:
  p1:                                      # it is the route reflector too
    router-id: 192.0.2.11
    bgp:
      neighbors:
        - address: 192.0.2.0/28
          route-reflector-client: true
          families: [l2vpn-vpls, mcast-vpls, rt-constraint]
  p2: { router-id: 192.0.2.12 }
  p3: { router-id: 192.0.2.13 }

  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.11] }
    vpls:
      tv:
        circuits: [to-h1]
        igmp-snooping: { querier: true }   # it queries for the whole VPLS
        bgp:
          route-targets: [65000:1]
          ve-id: 1
          inclusive: mldp-p2mp
          selective: [{ group: 232.1.0.0/16, tunnel: mldp-p2mp }]
          switch-over-delay: 1s
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.11] }
    vpls:
      tv:
        circuits: [to-h2]
        igmp-snooping: { querier: false }
        bgp: { route-targets: [65000:1], ve-id: 2 }
  pe3:
    router-id: 192.0.2.3
    bgp: { neighbors: [192.0.2.11] }
    vpls:
      tv:
        circuits: [to-h3]
        igmp-snooping: { querier: false }
        bgp: { route-targets: [65000:1], ve-id: 30 }   # the others add a label block for it

hosts: [h1, h2, h3]

links:
  - [pe1, p1]
  - [p1, p2]
  - [p1, p3]
  - [p2, p3]
  - [p2, pe2]
  - [p3, pe3]
  - { between: [pe1, h1], subnets: [10.0.0.0/24], addresses: { pe1: none, h1: 11 } }
  - { between: [pe2, h2], subnets: [10.0.0.0/24], addresses: { pe2: none, h2: 12 } }
  - { between: [pe3, h3], subnets: [10.0.0.0/24], addresses: { pe3: none, h3: 13 } }

steps:
  - say: BGP makes a full mesh of pseudowires, and pe2 and pe3 join pe1's inclusive tree
  - expect: { vpls-ports: { signalling: bgp, state: up }, count: 6 }
  - expect: { vpls-trees: { kind: inclusive, state: up }, count: 3 }

  - say: h2 joins a group that has no rule. The inclusive tree carries it, and pe3 keeps it from h3
  - join: { node: h2, group: 239.1.1.1 }
  - expect: { node: pe1, vpls-flows: { group: 239.1.1.1, joined: [pw-192.0.2.2] } }
  - expect:
      trace: { vrf: tv, source: 10.0.0.11, group: 239.1.1.1, receivers: [pe2], discards: [pe3], most-per-link: 1 }
  - expect: { packets: { from: h1, group: 239.1.1.1, receivers: [h2] } }

  - say: h2 joins a channel, which gets a selective tree that does not reach pe3
  - join: { node: h2, source: 10.0.0.11, group: 232.1.1.1 }
  - expect: { vpls-trees: { kind: selective, state: up }, count: 2 }
  - expect:
      trace: { vrf: tv, source: 10.0.0.11, group: 232.1.1.1, receivers: [pe2], through: [p1, p2], discards: [] }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2] } }

  - say: h3 joins it too, and the tree branches at p1
  - join: { node: h3, source: 10.0.0.11, group: 232.1.1.1 }
  - expect:
      trace: { vrf: tv, source: 10.0.0.11, group: 232.1.1.1, receivers: [pe2, pe3], most-per-link: 1 }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2, h3] } }

  - say: The link from p1 to p3 fails, and both trees move
  - fail: { link: [p1, p3] }
  - expect: { node: p3, lsps: { upstream: 192.0.2.12, state: up }, count: 2 }
  - expect:
      trace: { vrf: tv, source: 10.0.0.11, group: 232.1.1.1, receivers: [pe2, pe3], most-per-link: 1 }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2, h3] } }
  - expect: { packets: { from: h1, group: 239.1.1.1, receivers: [h2] } }

  - say: pe3 loses its only circuit and withdraws its label blocks. h2 goes on receiving
  - fail: { link: [pe3, h3] }
  - expect: { vpls-ports: { signalling: bgp, state: up }, count: 2 }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2] } }

  - say: After the last leave, nothing is left of the selective tree
  - leave: { node: h2, source: 10.0.0.11, group: 232.1.1.1 }
  - expect: { routes: { family: mcast-vpls }, count: 0 }
  - expect: { vpls-trees: { kind: selective }, count: 0 }
  - expect: { node: p1, lsps: {}, count: 1 }
