description: A PE that loses its link toward the RPA leaves its own partition and joins that of the site's other PE (RFC 6513 §11.2).
defaults: { as: 65000, forwarder: true }
nodes:
  for n in 1..2:
    pe$(n):
      router-id: 192.0.2.$(n)
      ldp: { interfaces: all }
      bgp: { neighbors: [192.0.2.3] }
      vrfs:
        blue:
          route-targets: [65000:1]
          prefixes: [10.1.0.0/16, 2001:db8:1::/48]
          interfaces: [to-ce1, to-h$(n)]
          site-routes:
            - { prefix: 10.1.0.0/16, via: 10.0.$(n).2 }
            - { prefix: 2001:db8:1::/48, via: '2001:db8:0:$(n)::2' }
          rendezvous-points: [{ address: 10.1.1.1, groups: 239.0.0.0/8, mode: bidir }]
          inclusive: mldp-mp2mp
  pe3:
    router-id: 192.0.2.3
    ldp: { interfaces: all }
    bgp: { neighbors: [{ address: 192.0.2.0/29, route-reflector-client: true }] }
    vrfs:
      blue:
        route-targets: [65000:1]
        interfaces: [to-h3]
        rendezvous-points: [{ address: 10.1.1.1, groups: 239.0.0.0/8, mode: bidir }]
        inclusive: mldp-mp2mp
  ce1:
    router-id: 10.1.255.1
    pim:
      interfaces: [to-pe1, to-pe2, { name: to-src, pim: false }]
      rendezvous-points: [{ address: 10.1.1.1, groups: 239.0.0.0/8, mode: bidir }]
hosts: [src, h1, h2, h3]
links:
  - [pe1, pe3]
  - [pe2, pe3]
  - { between: [ce1, src], subnets: [10.1.1.0/24, 2001:db8:1:1::/64] }
  - for n in 1..2:
      - { between: [pe$(n), ce1], subnets: [10.0.$(n).0/24, '2001:db8:0:$(n)::/64'] }
  - for n in 1..3:
      - { between: [pe$(n), h$(n)], subnets: [10.9.$(n).0/24, '2001:db8:9:$(n)::/64'] }
steps:
  - for n in 1..3:
      - join: { node: h$(n), group: 239.1.1.1 }
  - wait: 10s
  - send: { node: src, group: 239.1.1.1 }
  - wait: 10s
  - expect: { packets: { from: src, group: 239.1.1.1, receivers: [h1, h2, h3] }, within: 1s }
  - for n in 1..2:
      - fail: { link: [pe$(3 - n), ce1] }
      - wait: 10s
      - expect: { node: pe3, routes: { nextHop: 192.0.2.$(3 - n), prefix: 10.1.0.0/16 }, count: 0 }
      - expect: { packets: { from: src, group: 239.1.1.1, receivers: [h1, h2, h3] }, within: 1s }
      - restore: { link: [pe$(3 - n), ce1] }
      - wait: 10s
      - expect: { node: pe3, routes: { nextHop: 192.0.2.$(3 - n), prefix: 10.1.0.0/16 } }
      - expect: { packets: { from: src, group: 239.1.1.1, receivers: [h1, h2, h3] }, within: 1s }
