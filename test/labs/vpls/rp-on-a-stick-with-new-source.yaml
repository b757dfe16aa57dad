description: A router that joined (*,G) toward an RP on the VPLS before the source began gets it once the RP has joined that source, without waiting for its next refresh.
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-ce1], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}, {peer: 192.0.2.3, in-label: 103, out-label: 301}], pim-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-ce2], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}, {peer: 192.0.2.3, in-label: 203, out-label: 302}], pim-snooping: true}}}
  pe3: {router-id: 192.0.2.3, vpls: {v: {circuits: [to-rp], pseudowires: [{peer: 192.0.2.1, in-label: 301, out-label: 103}, {peer: 192.0.2.2, in-label: 302, out-label: 203}], pim-snooping: true}}}
  ce1: {router-id: 10.255.0.1, pim: {interfaces: [to-pe1, {name: to-s, hosts: true}], rendezvous-points: [10.0.0.3]}}
  ce2: {router-id: 10.255.0.2, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.1}]}, pim: {interfaces: [to-pe2, {name: to-h, hosts: true}], switch-to-spt: false, rendezvous-points: [10.0.0.3]}}
  rp: {router-id: 10.255.0.3, provider-routes: {static: [{prefix: 10.1.0.0/24, via: 10.0.0.1}]}, pim: {interfaces: [to-pe3], rendezvous-points: [10.0.0.3]}}
hosts: [s, h]
links:
  - [pe1, pe2]
  - [pe1, pe3]
  - [pe2, pe3]
  - {between: [pe1, ce1], subnets: [10.0.0.0/24], addresses: {pe1: none, ce1: 1}}
  - {between: [pe2, ce2], subnets: [10.0.0.0/24], addresses: {pe2: none, ce2: 2}}
  - {between: [pe3, rp], subnets: [10.0.0.0/24], addresses: {pe3: none, rp: 3}}
  - {between: [ce1, s], subnets: [10.1.0.0/24], addresses: {s: 9}}
  - {between: [ce2, h], subnets: [10.2.0.0/24], addresses: {h: 9}}
steps:
  - {wait: 40s}
  - {join: {node: h, group: 239.1.1.1}}
  - {wait: 5s}
  - {send: {node: s, group: 239.1.1.1, count: 5, rate: 1}}
  - {wait: 5s}
  - {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h]}, within: 0s}}
