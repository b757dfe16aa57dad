description: Two VPNs import each other's ordinary targets. A PE of one sends its PIM joins on the other's BIDIR-PIM tunnel, and they are heard (draft-rosen-l3vpn-mvpn-mspmsi §8.2.1).
defaults:
  as: 65000
  forwarder: true
  pim: { rendezvous-points: [{ address: 192.0.2.1, groups: 239.192.0.0/14, mode: bidir }] }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    pim: { interfaces: [to-pe2] }
    vrfs:
      red: { route-targets: [65000:1], import-targets: [65000:2], c-multicast: pim, inclusive: pim-bidir, prefixes: [10.1.0.0/24], interfaces: [to-h1] }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    pim: { interfaces: [to-pe1] }
    vrfs:
      blue: { route-targets: [65000:2], import-targets: [65000:1], c-multicast: pim, inclusive: pim-bidir, prefixes: [10.2.0.0/24], interfaces: [to-h2] }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - { between: [pe1, h1], subnets: [10.1.0.0/24] }
  - { between: [pe2, h2], subnets: [10.2.0.0/24] }
steps:
  - wait: 10s
  - join: { node: h2, source: 10.1.0.2, group: 232.1.1.1 }
  - join: { node: h1, source: 10.2.0.2, group: 232.1.1.1 }
  - wait: 10s
  - expect: { packets: { from: h1, group: 232.1.1.1, receivers: [h2] }, within: 0s }
  - expect: { packets: { from: h2, group: 232.1.1.1, receivers: [h1] }, within: 0s }
