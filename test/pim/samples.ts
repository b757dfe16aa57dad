import { nullRegister, pimPacket, singleGroup } from '../../src/pim/wire';

export const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const V4 = { from: '10.0.0.1', other: '10.0.0.2', source: '10.1.0.5', group: '239.1.1.1' };
export const V6 = {
  from: 'fe80::1',
  other: '2001:db8::2',
  source: '2001:db8:1::5',
  group: 'ff0e::1',
};

/** One of every kind. */
function samples({ other, source, group }) {
  const metric = { preference: 110, metric: 20 };
  const attributes = [{ type: 33, transitive: true, value: bytes('0102') }];
  const joins = [
    { address: other, wildcard: true, rpt: true },
    { address: source, attributes },
  ];
  const sets = {
    upstream: other,
    holdtime: 210,
    groups: [{ group: singleGroup(group), joins, prunes: [{ address: source, rpt: true }] }],
  };
  const election = { type: 'df-election', rp: other, ...metric };
  const target = { address: source, preference: 1, metric: 2 };
  const lanPruneDelay = { tracking: true, propagationDelay: 500, overrideInterval: 2500 };
  const range = {
    group: { ...singleGroup(group), bidirectional: true },
    rpCount: 1,
    rps: [{ address: other, holdtime: 150, priority: 7 }],
  };
  return [
    {
      type: 'hello',
      holdtime: 105,
      lanPruneDelay,
      drPriority: 9,
      generationId: 0xfedcba98,
      bidirectional: true,
      addresses: [other],
    },
    nullRegister({ source, group }),
    { type: 'register-stop', source, group },
    { type: 'join-prune', ...sets },
    {
      type: 'bootstrap',
      noForward: true,
      fragmentTag: 4,
      hashMaskLength: 30,
      priority: 64,
      bsr: other,
      ranges: [range],
    },
    { type: 'assert', source, group, rpt: true, ...metric },
    { type: 'graft', ...sets },
    { type: 'graft-ack', ...sets },
    { type: 'candidate-rp', priority: 192, holdtime: 150, rp: other, groups: [singleGroup(group)] },
    {
      type: 'state-refresh',
      source,
      group,
      originator: other,
      ...metric,
      maskLength: 24,
      ttl: 9,
      pruned: true,
      pruneNow: false,
      assertOverride: true,
      interval: 60,
    },
    { ...election, subtype: 'offer' },
    { ...election, subtype: 'winner' },
    { ...election, subtype: 'backoff', target, interval: 1000 },
    { ...election, subtype: 'pass', target },
  ];
}

export const ALL = [V4, V6].flatMap((ends) =>
  samples(ends).map((message) => ({ message, packet: pimPacket(message, ends.from) })),
);
