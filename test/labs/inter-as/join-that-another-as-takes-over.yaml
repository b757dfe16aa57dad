description: When the last receiver in the source's AS leaves, the ASBR advertises the other AS's join in its place. The S-PMSI is gone for that moment, and the flow stays on it (RFC 6513 §7.1, RFC 6514 §12.1).
defaults:
  forwarder: true
  pim: { interfaces: all }
  vrfs: { blue: { route-targets: [65000:1], inter-as: non-segmented, inclusive: pim-ssm } }
nodes:
  pe1:
    router-id: 192.0.2.1
    address: 2001:db8::1
    as: 65001
    bgp: { neighbors: [2001:db8::10] }
    vrfs: { blue: { prefixes: [10.1.0.0/24], selective: [{ group: 232.1.0.0/16, tunnel: pim-ssm }] } }
  pe2: { router-id: 192.0.2.2, address: 2001:db8::2, as: 65001, bgp: { neighbors: [2001:db8::10] } }
  rr: { router-id: 192.0.2.10, address: 2001:db8::10, as: 65001, vrfs: , bgp: { neighbors: [{ address: 2001:db8::/125, route-reflector-client: true }] } }
  asbr: { router-id: 192.0.2.5, address: 2001:db8::5, as: 65001, vrfs: , bgp: { neighbors: [2001:db8::10, { address: 2001:db8::30, as: 65002 }] } }
  pe3: { router-id: 192.0.2.3, address: 2001:db8::30, as: 65002, bgp: { neighbors: [{ address: 2001:db8::5, as: 65001 }] } }
links: [[pe1, rr], [pe2, rr], [asbr, rr], [asbr, pe3]]
steps:
  - join: { node: pe2, vrf: blue, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 10s
  - join: { node: pe3, vrf: blue, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 10s
  - leave: { node: pe2, vrf: blue, source: 10.1.0.5, group: 232.1.1.1 }
  - wait: 500ms
  - expect: { trace: { vrf: blue, source: 10.1.0.5, group: 232.1.1.1, receivers: [pe3], packets: 3 }, within: 0s }
  - expect: { node: pe1, flows: { pmsi: selective }, within: 0s }
