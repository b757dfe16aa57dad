description: 'IGMPv2 hosts behind PEs that do not snoop hear other sites'' reports and send none (RFC 2236 section 3). They keep their group.'
defaults: {as: 65000, forwarder: true}
nodes:
  pe1: {router-id: 192.0.2.1, vpls: {v: {circuits: [to-s, to-h1], pseudowires: [{peer: 192.0.2.2, in-label: 102, out-label: 201}, {peer: 192.0.2.3, in-label: 103, out-label: 301}], igmp-snooping: true}}}
  pe2: {router-id: 192.0.2.2, vpls: {v: {circuits: [to-h2], pseudowires: [{peer: 192.0.2.1, in-label: 201, out-label: 102}, {peer: 192.0.2.3, in-label: 203, out-label: 302}]}}}
  pe3: {router-id: 192.0.2.3, vpls: {v: {circuits: [to-h3], pseudowires: [{peer: 192.0.2.1, in-label: 301, out-label: 103}, {peer: 192.0.2.2, in-label: 302, out-label: 203}]}}}
hosts: [s, {name: h1, version: 2}, {name: h2, version: 2}, {name: h3, version: 2}]
links:
  - [pe1, pe2]
  - [pe1, pe3]
  - [pe2, pe3]
  - {between: [pe1, s], subnets: [10.0.0.0/24], addresses: {pe1: none, s: 5}}
  - {between: [pe1, h1], subnets: [10.0.0.0/24], addresses: {pe1: none, h1: 11}}
  - {between: [pe2, h2], subnets: [10.0.0.0/24], addresses: {pe2: none, h2: 12}}
  - {between: [pe3, h3], subnets: [10.0.0.0/24], addresses: {pe3: none, h3: 13}}
steps:
  - {join: {node: h1, group: 239.1.1.1}}
  - {join: {node: h2, group: 239.1.1.1}}
  - {join: {node: h3, group: 239.1.1.1}}
  - {for i in 1..100: [{wait: 20s}, {expect: {packets: {from: s, group: 239.1.1.1, receivers: [h1, h2, h3]}, within: 0s}}]}
