description: A source's CE and the RP are on one LAN. The other PE there forwards the source to a receiver that has joined it, although no Assert ever sets its SPT bit (RFC 7761 §4.2.2).
defaults:
  as: 65000
  forwarder: true
  bgp: { neighbors: [192.0.2.3] }
  vrfs: { blue: { route-targets: [65000:1], rendezvous-points: [10.1.0.1], switch-to-spt: false } }
nodes:
  pe1:
    router-id: 192.0.2.1
    vrfs: { blue: &site { prefixes: [10.1.0.0/16], interfaces: [lan0], site-routes: [{ prefix: 10.1.1.0/24, via: 10.1.0.3 }] } }
  pe2: { router-id: 192.0.2.2, vrfs: { blue: { <<: *site, interfaces: [lan0, to-h2] } } }
  pe3:
    router-id: 192.0.2.3
    bgp: { neighbors: [{ address: 192.0.2.0/29, route-reflector-client: true }] }
    vrfs: { blue: { interfaces: [to-h3] } }
  ce1: { router-id: 10.1.255.1, bgp: , vrfs: , pim: { interfaces: [lan0, { name: to-h1, pim: false }], rendezvous-points: [10.1.0.1] } }
hosts: [h1, h2, h3]
links:
  - [pe1, pe3]
  - [pe2, pe3]
  - { between: [pe1, pe2, ce1], subnets: [10.1.0.0/24] }
  - { between: [ce1, h1], subnets: [10.1.1.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
  - { between: [pe3, h3], subnets: [10.3.0.0/24] }
steps:
  - join: { node: h3, group: 239.1.1.1 }
  - wait: 5s
  - join: { node: h2, source: 10.1.1.2, group: 239.1.1.1 }
  - wait: 5s
  - send: { node: h1, group: 239.1.1.1, count: 4, rate: 1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 239.1.1.1, receivers: [h2, h3] }, within: 0s }
