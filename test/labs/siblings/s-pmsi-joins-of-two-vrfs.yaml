description: Two VRFs of one PE bind the same flows, and an S-PMSI Join names no VRF. The receiver still joins the tunnel of the one that has the source (RFC 6513 §7.4.2).
defaults: { as: 65000, forwarder: true, ldp: { interfaces: all } }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      east: &vpn
        route-targets: [65000:1]
        c-multicast: pim
        pe-pim: { s-pmsi-joins: true }
        selective: [{ source: 10.1.0.5, group: 232.1.1.1, tunnel: mldp-p2mp }]
        prefixes: [10.1.0.0/24]
      west: { <<: *vpn, prefixes: [10.2.0.0/24] }
  pe2: { router-id: 192.0.2.2, bgp: { neighbors: [192.0.2.1] }, vrfs: { east: { route-targets: [65000:1], c-multicast: pim } } }
links: [[pe1, pe2]]
steps:
  - join: { node: pe2, vrf: east, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 20s
  - expect: { trace: { vrf: east, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe2], packets: 3 }, within: 0s }
