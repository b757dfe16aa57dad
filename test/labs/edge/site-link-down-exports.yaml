description: A covering prefix stays until its last link fails. Extranet exports, of either method, and Source Active routes go with their own link, and the PE's own address stays (RFC 4364 §4.3.2, RFC 6514 §14.1, RFC 7900 §4).
defaults: { as: 65000, forwarder: true }
nodes:
  pe1:
    router-id: 192.0.2.1
    bgp: { neighbors: [192.0.2.2] }
    vrfs:
      blue:
        route-targets: [65000:1]
        prefixes: [10.1.0.0/16]
        interfaces: [to-h1, to-h2]
        site-addresses: [10.1.255.1]
        any-source: source-trees
        active-sources: [{ source: 10.1.2.2, group: 239.1.1.1 }]
        extranet: [{ prefixes: [10.1.1.0/24], route-targets: [65000:9] }, { prefixes: [10.1.2.0/24], vrf: red }]
      red: { route-targets: [65000:2] }
  pe2:
    router-id: 192.0.2.2
    bgp: { neighbors: [192.0.2.1] }
    vrfs: { blue: { route-targets: [65000:1] }, red: { route-targets: [65000:2] } }
hosts: [h1, h2]
links:
  - [pe1, pe2]
  - { between: [pe1, h1], subnets: [10.1.1.0/24] }
  - { between: [pe1, h2], subnets: [10.1.2.0/24] }
steps:
  - expect: { node: pe2, routes: { prefix: 10.1.1.0/24 } }
  - fail: { link: [pe1, h1] }
  - wait: 1s
  - expect: { node: pe2, routes: { prefix: 10.1.1.0/24 }, count: 0 }
  - expect: { node: pe2, routes: { prefix: 10.1.2.0/24 } }
  - expect: { node: pe2, routes: { prefix: 10.1.0.0/16 } }
  - expect: { node: pe2, routes: { source: 10.1.2.2 } }
  - fail: { link: [pe1, h2] }
  - wait: 1s
  - expect: { node: pe2, routes: { prefix: 10.1.2.0/24 }, count: 0 }
  - expect: { node: pe2, routes: { prefix: 10.1.0.0/16 }, count: 0 }
  - expect: { node: pe2, routes: { source: 10.1.2.2 }, count: 0 }
  - expect: { node: pe2, routes: { prefix: 10.1.255.1/32 } }
  - restore: { link: [pe1, h2] }
  - expect: { node: pe2, routes: { prefix: 10.1.2.0/24 } }
  - expect: { node: pe2, routes: { prefix: 10.1.0.0/16 } }
  - expect: { node: pe2, routes: { source: 10.1.2.2 } }
  - expect: { node: pe2, routes: { prefix: 10.1.255.1/32 }, count: 0 }
