description: pe2 has the source and the RP behind one LAN, so it never sets the SPT bit and can't contest the Assert that pe3 wins on the receivers' LAN. It stops sending there (RFC 7761 §4.2.2, §4.6.1).
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2, 192.0.2.3] }
    vrfs:
      blue: &vpn
        route-targets: [65000:1]
        any-source: shared-trees
        rendezvous-points: &rp [{ address: 10.2.1.1, groups: 239.1.0.0/16 }]
        prefixes: [10.2.0.0/16]
        interfaces: [lan0]
        site-routes: [{ prefix: 10.2.2.0/24, via: 10.2.1.3 }]
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1, 192.0.2.3] }
    vrfs: { blue: { <<: *vpn, prefixes: [10.1.0.0/16, 10.2.0.0/16], interfaces: [lan0, lan1] } }
  pe3:
    router-id: 192.0.2.3
    bgp: { neighbors: [192.0.2.1, 192.0.2.2] }
    vrfs: { blue: { <<: *vpn, prefixes: [10.1.0.0/16], site-routes: [] } }
  ce1:
    router-id: 10.2.255.1
    provider-routes: { static: [{ prefix: 0.0.0.0/0, via: 10.2.1.1 }] }
    pim: { interfaces: [lan0, { name: to-h1, pim: false }], rendezvous-points: *rp }
  ce2:
    router-id: 10.1.255.2
    provider-routes: { static: [{ prefix: 0.0.0.0/0, via: 10.1.1.1 }] }
    pim: { interfaces: [lan0, { name: to-h2, pim: false }], rendezvous-points: *rp }
  ce3:
    router-id: 10.1.255.3
    provider-routes: { static: [{ prefix: 0.0.0.0/0, via: 10.1.1.2 }] }
    pim: { interfaces: [lan0, { name: to-h3, pim: false }], rendezvous-points: *rp }
hosts: [h1, h2, h3]
links:
  - [pe1, pe2]
  - [pe2, pe3]
  - { between: [pe1, pe2, ce1], subnets: [10.2.1.0/24] }
  - { between: [pe2, pe3, ce2, ce3], subnets: [10.1.1.0/24] }
  - { between: [ce1, h1], subnets: [10.2.2.0/24] }
  - { between: [ce2, h2], subnets: [10.1.2.0/24] }
  - { between: [ce3, h3], subnets: [10.1.3.0/24] }
steps:
  - join: { node: h2, group: 239.1.1.1 }
  - join: { node: h3, group: 239.1.1.1 }
  - join: { node: pe3, vrf: blue, group: 239.1.1.1 }
  - wait: 15s
  - send: { node: h1, group: 239.1.1.1, count: 4, rate: 1 }
  - wait: 12s
  - expect: { packets: { from: h1, group: 239.1.1.1, receivers: [h2, h3] }, within: 0s }
