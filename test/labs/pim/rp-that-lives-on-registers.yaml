description: The RP has no route to the source, so it takes every packet out of a Register (RFC 7761 §4.4.2). trace follows them there.
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.0.0/16]
        interfaces: [to-h1, to-rp]
        any-source: shared-trees
        rendezvous-points: [{ address: 10.1.0.2, groups: 239.0.0.0/8 }]
  rp:
    router-id: 10.1.255.1
    pim:
      interfaces: [to-pe1, { name: to-h2, pim: false }]
      rendezvous-points: [{ address: 10.1.0.2, groups: 239.0.0.0/8 }]
hosts: [h1, h2]
links:
  - { between: [pe1, rp], subnets: [10.1.0.0/24] }
  - { between: [pe1, h1], subnets: [10.1.1.0/24] }
  - { between: [rp, h2], subnets: [10.1.2.0/24] }
steps:
  - join: { node: h2, group: 239.1.1.1 }
  - wait: 15s
  - expect: { packets: { from: h1, group: 239.1.1.1, receivers: [h2] } }
  - expect: { trace: { vrf: blue, source: 10.1.1.2, group: 239.1.1.1 }, within: 0s }
