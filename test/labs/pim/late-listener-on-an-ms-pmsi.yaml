description: A PE on the shared tree comes to the source's MS-PMSI on a Source Active route, and sends no join there. It still learns of the source's selective tunnel at once (RFC 6514 §13.2).
defaults: { as: 65000, forwarder: true, ldp: { interfaces: all } }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2, 192.0.2.3] }
    vrfs:
      blue: &vpn
        route-targets: [65000:1]
        c-multicast: pim
        pe-pim: { s-pmsi-joins: true }
        any-source: shared-trees
        partitioning: flat
        inclusive: none
        rendezvous-points: [{ address: 10.1.0.1, groups: 239.1.0.0/16 }]
        selective:
          - { source: 10.2.0.5, group: 239.1.1.1, tunnel: mldp-p2mp }
          - { source: any, group: any, tunnel: mldp-mp2mp }
        prefixes: [10.1.0.0/24]
  pe2: { router-id: 192.0.2.2, bgp: { neighbors: [192.0.2.1, 192.0.2.3] }, vrfs: { blue: { <<: *vpn, prefixes: [10.2.0.0/24] } } }
  pe3: { router-id: 192.0.2.3, bgp: { neighbors: [192.0.2.1, 192.0.2.2] }, vrfs: { blue: { <<: *vpn, prefixes: [10.3.0.0/24] } } }
links: [[pe1, pe2], [pe2, pe3], [pe1, pe3]]
steps:
  - join: { node: pe1, vrf: blue, source: 10.2.0.5, group: 239.1.1.1 }
  - wait: 20s
  - join: { node: pe3, vrf: blue, group: 239.1.1.1 }
  - wait: 5s
  - expect: { trace: { vrf: blue, source: 10.2.0.5, group: 239.1.1.1, receivers: [pe1, pe3], packets: 3 }, within: 0s }
