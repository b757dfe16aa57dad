description: Unpartitioned, a PE that knows no other is still the DF of its own links, so its sites reach each other (RFC 6513 §11.1).
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    ldp: { interfaces: [] }
    vrfs:
      blue:
        route-targets: [65000:1]
        partitioning: unpartitioned
        inclusive: mldp-mp2mp
        rendezvous-points: [{ address: 10.255.0.1, groups: 239.9.0.0/16, mode: bidir }]
        prefixes: [10.1.0.0/16]
        interfaces: [to-h1, to-h2]
hosts: [h1, h2]
links:
  - { between: [pe1, h1], subnets: [10.1.1.0/24] }
  - { between: [pe1, h2], subnets: [10.1.2.0/24] }
steps:
  - join: { node: h2, group: 239.9.1.1 }
  - wait: 5s
  - expect: { packets: { from: h1, group: 239.9.1.1, receivers: [h2] }, within: 0s }
  - expect: { node: pe1, explain: { vrf: blue, source: 10.1.1.2, group: 239.9.1.1 }, within: 0s }
