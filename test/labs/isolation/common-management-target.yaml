description: Two VPNs with the same addresses export one target for a management VPN, and don't import it. They stay apart, and a trace of one leaves the other out (RFC 4364 §4.3.1).
defaults:
  as: 65000
  forwarder: true
  vrfs:
    red: { route-targets: [65000:1], export-targets: [65000:9] }
    blue: { route-targets: [65000:2], export-targets: [65000:9] }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      red: { prefixes: [10.1.0.0/24], interfaces: [to-r1] }
      blue: { prefixes: [10.1.0.0/24], interfaces: [to-b1] }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { red: { interfaces: [to-r2] }, blue: { interfaces: [to-b2] } }
hosts: [r1, r2, b1, b2]
links:
  - [pe1, pe2]
  - { between: [pe1, r1], subnets: [10.1.0.0/24] }
  - { between: [pe1, b1], subnets: [10.1.0.0/24] }
  - { between: [pe2, r2], subnets: [10.2.0.0/24] }
  - { between: [pe2, b2], subnets: [10.2.0.0/24] }
steps:
  - join: { node: r2, source: 10.1.0.2, group: 232.1.1.1 }
  - join: { node: b2, source: 10.1.0.2, group: 232.1.1.1 }
  - wait: 10s
  - expect: { packets: { from: r1, group: 232.1.1.1, receivers: [r2] }, within: 0s }
  - expect: { packets: { from: b1, group: 232.1.1.1, receivers: [b2] }, within: 0s }
  - expect: { trace: { vrf: red, source: 10.1.0.2, group: 232.1.1.1 }, within: 0s }
  - expect: { trace: { vrf: blue, source: 10.1.0.2, group: 232.1.1.1, receivers: [pe2] }, within: 0s }
