description: PEs consume the PIM joins of CE routers, and send one of their own for each tree.

#   h1 --- ce1 --- pe1 ------- pe2 --- ce2 --- h2      h1 sends. ce1 is the RP and the DR
#                    \         /
#                     +- pe3 -+
#                       /   \
#             h3 --- ce3     ce4 --- h4

defaults:
  as: 65000
  forwarder: true

nodes:
  pe1:
    router-id: 192.0.2.1
    ldp: { interfaces: all }
    vpls:
      tv:
        circuits: [to-ce1]
        pseudowires:
          - { peer: 192.0.2.2, in-label: 102, out-label: 201 }
          - { peer: 192.0.2.3, in-label: 103, out-label: 301 }
        pim-snooping: { mode: proxy, join-interval: 4s }
  pe2:
    router-id: 192.0.2.2
    ldp: { interfaces: all }
    vpls:
      tv:
        circuits: [to-ce2]
        pseudowires:
          - { peer: 192.0.2.1, in-label: 201, out-label: 102 }
          - { peer: 192.0.2.3, in-label: 203, out-label: 302 }
        pim-snooping: { mode: proxy, join-interval: 4s }
  pe3:
    router-id: 192.0.2.3
    ldp: { interfaces: all }
    vpls:
      tv:
        circuits: [to-ce3, to-ce4]
        pseudowires:
          - { peer: 192.0.2.1, in-label: 301, out-label: 103 }
          - { peer: 192.0.2.2, in-label: 302, out-label: 203 }
        pim-snooping: { mode: proxy, join-interval: 4s }
  ce1:
    router-id: 10.255.0.1
    pim:
      interfaces: [to-pe1, { name: to-h1, pim: false }]
      rendezvous-points: [10.0.0.1]
      hello-interval: 2s
      join-interval: 4s
      dr-priority: 10
  ce2:
    router-id: 10.255.0.2
    provider-routes:
      static:
        - { prefix: 10.1.0.0/24, via: 10.0.0.1 }
        - { prefix: 2001:db8:1::/64, via: 2001:db8::1 }
    pim:
      interfaces: [to-pe2, { name: to-h2, pim: false }]
      rendezvous-points: [10.0.0.1]
      hello-interval: 2s
      join-interval: 4s
  ce3:
    router-id: 10.255.0.3
    provider-routes:
      static:
        - { prefix: 10.1.0.0/24, via: 10.0.0.1 }
        - { prefix: 2001:db8:1::/64, via: 2001:db8::1 }
    pim:
      interfaces: [to-pe3, { name: to-h3, pim: false }]
      rendezvous-points: [10.0.0.1]
      hello-interval: 2s
      join-interval: 4s
  ce4:
    router-id: 10.255.0.4
    provider-routes:
      static:
        - { prefix: 10.1.0.0/24, via: 10.0.0.1 }
        - { prefix: 2001:db8:1::/64, via: 2001:db8::1 }
    pim:
      interfaces: [to-pe3, { name: to-h4, pim: false }]
      rendezvous-points: [10.0.0.1]
      hello-interval: 2s
      join-interval: 4s

hosts: [h1, h2, h3, h4]

links:
  - [pe1, pe2]
  - [pe1, pe3]
  - [pe2, pe3]
  - between: [pe1, ce1]
    subnets: [10.0.0.0/24, 2001:db8::/64]
    addresses: { pe1: none, ce1: 1 }
  - between: [pe2, ce2]
    subnets: [10.0.0.0/24, 2001:db8::/64]
    addresses: { pe2: none, ce2: 2 }
  - between: [pe3, ce3]
    subnets: [10.0.0.0/24, 2001:db8::/64]
    addresses: { pe3: none, ce3: 3 }
  - between: [pe3, ce4]
    subnets: [10.0.0.0/24, 2001:db8::/64]
    addresses: { pe3: none, ce4: 4 }
  - { between: [ce1, h1], subnets: [10.1.0.0/24, 2001:db8:1::/64] }
  - { between: [ce2, h2], subnets: [10.2.0.0/24, 2001:db8:2::/64] }
  - { between: [ce3, h3], subnets: [10.3.0.0/24, 2001:db8:3::/64] }
  - { between: [ce4, h4], subnets: [10.4.0.0/24, 2001:db8:4::/64] }

steps:
  - expect: { node: pe3, vpls-pim: { version: ipv4, neighbors: 4, mode: proxy } }

  - say: Three sites join. pe3 speaks for two of them, and pe1 for all
  - join: { node: h2, source: 10.1.0.2, group: 232.1.1.1 }
  - join: { node: h3, source: 10.1.0.2, group: 232.1.1.1 }
  - join: { node: h4, source: 10.1.0.2, group: 232.1.1.1 }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2, h3, h4] } }
  - expect: { node: pe3, vpls-pim-states: { group: 232.1.1.1, proxied: true }, count: 2 }
  - show: vpls-pim-states

  - say: h4 leaves. pe3 keeps the prune to itself, since ce3 still wants the flow
  - leave: { node: h4, source: 10.1.0.2, group: 232.1.1.1 }
  - expect: { node: pe3, vpls-flows: { group: 232.1.1.1, outgoing: [pw-192.0.2.1, to-ce3] } }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2, h3] } }

  - say: h4 joins a shared tree, and a source tree over IPv6
  - join: { node: h4, group: 239.1.1.1 }
  - join: { node: h4, source: 2001:db8:1::2, group: ff3e::8000:1 }
  - expect: { packets: { from: h1, group: 239.1.1.1, receivers: [h4] } }
  - expect: { packets: { from: h1, group: ff3e::8000:1, receivers: [h4] } }

  - say: pe2 is cut off, and its pseudowires go down. The other sites carry on
  - fail: { link: [pe1, pe2] }
  - fail: { link: [pe2, pe3] }
  - expect: { node: pe1, vpls-flows: { group: 232.1.1.1, source: 10.1.0.2, joined: [pw-192.0.2.3] } }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h3] } }
  - restore: { link: [pe1, pe2] }
  - restore: { link: [pe2, pe3] }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2, h3] } }

  - say: ce3's circuit fails, and its state goes with it
  - fail: { link: [pe3, ce3] }
  - expect: { node: pe3, vpls-pim-states: { port: to-ce3 }, count: 0 }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2] } }
