description: IGMP and MLD snooping in a VPLS. Only members get a channel, also after failures, and a join over a port's budget is refused.

#   tv --- pe1 ----- pe2 --- h1, h2
#             \     /
#               pe3 --- h3          pe3 is a proxy, and h3 speaks IGMPv2 and MLDv1

defaults:
  as: 65000
  ldp: { interfaces: all }
  vpls:
    iptv:
      igmp-snooping: { query-response-interval: 1s, last-member-interval: 300ms }

nodes:
  pe1:
    router-id: 192.0.2.1
    vpls:
      iptv:
        circuits: [to-tv]
        pseudowires:
          - { peer: 192.0.2.2, in-label: 102, out-label: 201 }
          - { peer: 192.0.2.3, in-label: 103, out-label: 301 }
  pe2:
    router-id: 192.0.2.2
    vpls:
      iptv:
        circuits: [to-h1, to-h2]
        pseudowires:
          - { peer: 192.0.2.1, in-label: 201, out-label: 102 }
          - { peer: 192.0.2.3, in-label: 203, out-label: 302 }
        igmp-snooping:
          ports:
            to-h2: { role: host, bandwidth: 7M }
          bundles:
            basic:
              channels:
                - { groups: 239.1.1.1, bandwidth: 2.5M, mandatory: true }
                - { groups: 239.1.1.2, bandwidth: 2M, mandatory: true }
                - { groups: 239.1.1.3, bandwidth: 2.5M }
                - { groups: 239.1.1.4, bandwidth: 2.5M }
  pe3:
    router-id: 192.0.2.3
    vpls:
      iptv:
        circuits: [to-h3]
        pseudowires:
          - { peer: 192.0.2.1, in-label: 301, out-label: 103 }
          - { peer: 192.0.2.2, in-label: 302, out-label: 203 }
        igmp-snooping: { proxy: true }

hosts: [tv, h1, h2, { name: h3, version: 2 }]

links:
  - [pe1, pe2]
  - [pe1, pe3]
  - [pe2, pe3]
  - { between: [pe1, tv], subnets: [10.0.0.0/24, 2001:db8::/64], addresses: { pe1: none, tv: 5 } }
  - { between: [pe2, h1], subnets: [10.0.0.0/24, 2001:db8::/64], addresses: { pe2: none, h1: 11 } }
  - { between: [pe2, h2], subnets: [10.0.0.0/24, 2001:db8::/64], addresses: { pe2: none, h2: 12 } }
  - { between: [pe3, h3], subnets: [10.0.0.0/24, 2001:db8::/64], addresses: { pe3: none, h3: 13 } }

steps:
  - say: Members get one copy, and the other sites none
  - join: { node: h1, source: 10.0.0.5, group: 239.1.1.1 }
  - join: { node: h3, group: 239.1.1.1 }
  - join: { node: h3, group: ff05::7 }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h1, h3] } }
  - expect: { packets: { from: tv, group: ff05::7, receivers: [h3] } }
  - show: { view: igmp-members, node: pe1 }

  - say: h2 has room for one optional channel beside the mandatory ones
  - join: { node: h2, group: 239.1.1.3 }
  - expect: { packets: { from: tv, group: 239.1.1.3, receivers: [h2] } }
  - join: { node: h2, group: 239.1.1.4 }
  - expect: { node: pe2, refused-joins: { port: to-h2, group: 239.1.1.4 } }
  - expect: { packets: { from: tv, group: 239.1.1.4, receivers: [] } }
  - show: refused-joins
  - join: { node: h2, group: 239.1.1.1 }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h1, h2, h3] } }

  - say: h2 leaves, and h1 behind the same pseudowire keeps the channel
  - leave: { node: h2, group: 239.1.1.1 }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h1, h3] } }

  - say: A circuit fails. Its members are forgotten, and asked for when it is back
  - fail: { link: [pe2, h1] }
  - expect: { node: pe2, igmp-members: { port: to-h1 }, count: 0 }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h3] } }
  - restore: { link: [pe2, h1] }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h1, h3] } }

  - say: So it is with pe3's pseudowires
  - fail: { link: [pe2, pe3] }
  - fail: { link: [pe1, pe3] }
  - expect: { node: pe1, igmp-members: { port: pw-192.0.2.3 }, count: 0 }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h1] } }
  - restore: { link: [pe1, pe3] }
  - expect: { packets: { from: tv, group: 239.1.1.1, receivers: [h1, h3] } }
