description: Ingress replication crosses a segmented border, both ways, where every provider address is IPv6 (RFC 6515 §2, RFC 7510 §3).
defaults: { forwarder: true }
nodes:
  pe1:
    as: 65001
    router-id: 192.0.2.1
    address: 2001:db8:ffff::1
    bgp: { neighbors: [2001:db8:ffff::11] }
    vrfs: { blue: { route-targets: [65000:1], prefixes: [10.1.0.0/24, 2001:db8:1::/64], interfaces: [to-h1] } }
  asbr1:
    as: 65001
    router-id: 192.0.2.11
    address: 2001:db8:ffff::11
    bgp: { neighbors: [2001:db8:ffff::1, { address: 2001:db8:ffff::12, as: 65002, segmented: true }] }
    asbr: { blue: { route-targets: [65000:1], rd: 65001:100 } }
  asbr2:
    as: 65002
    router-id: 192.0.2.12
    address: 2001:db8:ffff::12
    bgp: { neighbors: [2001:db8:ffff::2, { address: 2001:db8:ffff::11, as: 65001, segmented: true }] }
    asbr: { blue: { route-targets: [65000:1], rd: 65002:100 } }
  pe2:
    as: 65002
    router-id: 192.0.2.2
    address: 2001:db8:ffff::2
    bgp: { neighbors: [2001:db8:ffff::12] }
    vrfs: { blue: { route-targets: [65000:1], prefixes: [10.2.0.0/24, 2001:db8:2::/64], interfaces: [to-h2] } }
hosts: [h1, h2]
links:
  - [pe1, asbr1]
  - [asbr1, asbr2]
  - [asbr2, pe2]
  - { between: [pe1, h1], subnets: [10.1.0.0/24, 2001:db8:1::/64] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24, 2001:db8:2::/64] }
steps:
  - join: { node: h2, source: 10.1.0.2, group: 232.1.1.1 }
  - join: { node: h1, source: 2001:db8:2::2, group: ff3e::8000:1 }
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2] } }
  - expect: { packets: { from: h2, group: ff3e::8000:1, receivers: [h1] } }
