description: A PE that has a source only through the backbone loses the Assert to the CE that feeds that backbone, or the flow would cut itself off (RFC 7761 §4.6.3).
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.1.0/24]
        interfaces: [lan0]
        site-routes: [{ prefix: 10.1.1.0/24, via: 10.1.0.1 }]
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { blue: { route-targets: [65000:1], interfaces: [lan0] } }
  ce1:
    router-id: 10.1.255.1
    provider-routes: { static: [{ prefix: 10.1.1.0/24, via: 10.1.2.2 }] }
    pim: { interfaces: [lan0, to-ce2] }
  ce2: { router-id: 10.1.255.2, pim: { interfaces: [to-ce1, { name: to-h1, pim: false }] } }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - { between: [ce1, pe1, pe2, h2], subnets: [10.1.0.0/24] }
  - { between: [ce1, ce2], subnets: [10.1.2.0/24] }
  - { between: [ce2, h1], subnets: [10.1.1.0/24] }
steps:
  - join: { node: h2, source: 10.1.1.2, group: 232.1.1.1 }
  - wait: 10s
  - send: { node: h1, group: 232.1.1.1, count: 600, rate: 10 }
  - wait: 61s
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2] }, within: 1s }
