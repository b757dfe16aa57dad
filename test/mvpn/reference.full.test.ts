/**
 * Whatever the order of routes, withdrawals and joins, a PE ends with the bindings that the RFCs
 * give. The reference and the bytes use nothing from src/.
 */
import { runLab } from '../support/lab';
import { hex, ScriptedPeer } from '../support/scripted-peer';

const PES = [2, 3, 4];
const SOURCES = ['10.1.1.5', '10.1.2.6'];
const RP = '10.9.0.1';
const [SSM, ASM, BIDIR] = ['232.1.1.1', '239.1.1.2', '238.1.1.4'];
const PREFIXES = ['10.0.0.0/8', '10.1.0.0/16', '10.1.1.0/24', '10.9.0.0/24'];
const SOURCE_TREES = SOURCES.flatMap((source) => [SSM, ASM].map((group) => ({ source, group })));
const SHARED_TREES = [ASM, BIDIR].map((group) => ({ source: '*', group }));
const SELECTORS = [
  ...SOURCE_TREES,
  ...SOURCES.map((source) => ({ source, group: '*' })),
  ...[SSM, ASM, BIDIR, 'bidir', '*'].map((group) => ({ source: '*', group })),
];

/** All that can be said to the PE. An A-D route's `id` is that of its MP2MP LSP. */
const FACTS = [
  ...PES.flatMap((pe) => [
    ...PREFIXES.map((prefix) => ({ kind: 'vpn', pe, prefix })),
    { kind: 'i-pmsi', pe },
    ...SELECTORS.map((selector) => ({ kind: 's-pmsi', pe, ...selector })),
    ...SOURCE_TREES.map((tree) => ({ kind: 'active', pe, ...tree })),
  ]),
  ...[...SOURCE_TREES, ...SHARED_TREES].map((tree) => ({ kind: 'join', ...tree })),
].map((fact, index) => ({ ...fact, id: 1000 + index }));

const octets = (address) => address.split('.').map(Number);
const lengthOf = (prefix) => Number(prefix.split('/')[1]);
const leading = (address, bits) => octets(address.split('/')[0]).slice(0, bits / 8);

/** For each packet: its upstream PE and tunnel. And the C-multicast routes that are sent. */
function reference(facts, { selection, anySource }) {
  const all = (kind, fields = {}) =>
    facts.filter(
      (fact) =>
        fact.kind === kind && Object.entries(fields).every(([key, value]) => fact[key] === value),
    );
  const isJoined = (source, group) => all('join', { source, group }).length > 0;

  // RFC 6513 §5.1.3
  function candidates(root) {
    const covering = all('vpn').filter(
      ({ prefix }) =>
        `${leading(prefix, lengthOf(prefix))}` === `${leading(root, lengthOf(prefix))}`,
    );
    const longest = Math.max(...covering.map(({ prefix }) => lengthOf(prefix)));
    return covering
      .filter(({ prefix }) => lengthOf(prefix) === longest)
      .map(({ pe }) => pe)
      .sort();
  }
  function select(pes, root, group) {
    if (selection === 'highest-address') return pes.at(-1);
    // A deviation in docs/standards.md: the hash leaves a bidirectional group out.
    const bytes = [...octets(root), ...(group === BIDIR ? [] : octets(group))];
    return pes[bytes.reduce((one, other) => one ^ other) % pes.length];
  }
  const upstream = (root, group) => select(candidates(root), root, group);

  // RFC 6625 §3.2.1 and §3.2.2; RFC 7582 §3.2.1.3 and §3.2.1.4
  function bind(pe, source, group) {
    if (pe === undefined) return 'none';
    const order = {
      [SSM]: [
        [source, group],
        [source, '*'],
      ],
      [ASM]: [
        [source, group],
        ['*', group],
      ],
      [BIDIR]: [
        ['*', group],
        ['*', 'bidir'],
      ],
    }[group];
    const matches = [...order, ['*', '*']].flatMap(([source, group]) =>
      all('s-pmsi', { pe, source, group }),
    );
    return `pe${pe} ${[...matches, ...all('i-pmsi', { pe })].at(0)?.id ?? 'no tunnel'}`;
  }

  const bindings = {};
  const joins = [];
  function join(type, root, group) {
    const pe = upstream(root, group);
    if (pe !== undefined) joins.push(`${type} ${root} ${group} 192.0.2.${pe}:7`);
    return pe;
  }
  const hasSharedTree = (group) =>
    isJoined('*', group) && (group === BIDIR || anySource === 'shared-trees');
  for (const { group } of SHARED_TREES)
    bindings[`* ${group}`] = bind(
      hasSharedTree(group) ? join(6, RP, group) : undefined,
      '*',
      group,
    );
  for (const { source, group } of SOURCE_TREES) {
    const announcers = isJoined('*', group)
      ? all('active', { source, group }).map(({ pe }) => pe)
      : [];
    let pe;
    // RFC 6514 §14.2
    if (isJoined(source, group) || (anySource === 'source-trees' && announcers.length > 0)) {
      pe = join(7, source, group);
    } else if (hasSharedTree(group)) {
      // RFC 6514 §13.2, with RFC 7900 §7.4: a Source Active route counts if a candidate has its RD.
      // A deviation: the choice among several is that of upstream selection.
      const known = candidates(source).filter((one) => announcers.includes(one));
      pe = select(known, source, group) ?? upstream(RP, group);
    }
    bindings[`${source} ${group}`] = bind(pe, source, group);
  }
  return { bindings, joins: joins.sort() };
}

const digits = (value, bytes) => value.toString(16).padStart(2 * bytes, '0');
const counted = (head, value, bytes = 1) => `${head} ${digits(hex(value).length, bytes)} ${value}`;
const bytesOf = (values) => values.map((value) => digits(value, 1)).join('');
const field = (address) =>
  ({ '*': '00', bidir: '08 00' })[address] ?? `20 ${bytesOf(octets(address))}`;

/** `foreign` advertises it for another VPN, which takes it out of ours as a withdrawal does. */
function update({ kind, pe, prefix, source, group, id }, how) {
  const address = `c00002${digits(pe, 1)}`;
  const rd = `0001 ${address} 0007`;
  const isVpn = kind === 'vpn';
  const nlri = {
    vpn: () =>
      `${digits(88 + lengthOf(prefix), 1)} 000641 ${rd} ${bytesOf(leading(prefix, lengthOf(prefix)))}`,
    'i-pmsi': () => counted('01', `${rd} ${address}`),
    's-pmsi': () => counted('03', `${rd} ${field(source)} ${field(group)} ${address}`),
    active: () => counted('05', `${rd} ${field(source)} ${field(group)}`),
  }[kind]();
  const family = isVpn ? '0001 80' : '0001 05';
  const nextHop = counted('', isVpn ? '00'.repeat(8) + address : address);
  const target = `0002 fde8 ${digits(how === 'foreign' ? 2 : 1, 4)}`;
  const lsp = `00 07 000000 07 0001 04 ${address} 0007 01 0004 ${digits(id, 4)}`;
  const advertisement = [
    '400101 00 400200 400504 00000064',
    counted('800e', `${family} ${nextHop} 00 ${nlri}`),
    counted('c010', isVpn ? `${target} 010b ${address} 0007 0009 fde8 00000000` : target),
    kind.endsWith('pmsi') ? counted('c016', lsp) : '',
  ];
  const attributes =
    how === 'withdraw' ? counted('800f', `${family} ${nlri}`) : advertisement.join('');
  const body = counted('02 0000', attributes, 2);
  return hex(`${'ff'.repeat(16)} ${digits(18 + hex(body).length, 2)} ${body}`);
}

async function startPe({ selection, anySource }) {
  const blue = {
    'route-targets': ['65000:1'],
    inclusive: 'mldp-mp2mp',
    'upstream-selection': selection,
    'any-source': anySource,
    'rendezvous-points': [
      { address: RP, groups: ['239.0.0.0/8'] },
      { address: RP, groups: ['238.0.0.0/8'], mode: 'bidir' },
    ],
  };
  const bgp = { neighbors: [{ address: '192.0.2.9', passive: true }] };
  const node = { 'router-id': '192.0.2.1', as: 65000, ldp: {}, bgp, vrfs: { blue } };
  const lab = await runLab({ nodes: { pe: node } });
  const peer = ScriptedPeer.establish(lab, '192.0.2.9', '192.0.2.1', {
    alsoOwns: PES.map((pe) => `192.0.2.${pe}`),
    families: ['ipv4-vpn', 'ipv4-mvpn'],
  });
  return {
    clock: lab.clock,
    async tell(fact, how) {
      const { kind, source, group } = fact;
      if (kind !== 'join') peer.connection.write(update(fact, how));
      else
        await lab.control('pe')[how === 'add' ? 'join' : 'leave']({ vrf: 'blue', source, group });
    },
    async outcome() {
      lab.clock.advance(10_000);
      const flows = await lab.rows('pe', 'flows', { role: 'egress' });
      const find = (source, group) =>
        flows.find((row) => row.source === source && row.group === group);
      const bindings = [...SOURCE_TREES, ...SHARED_TREES].map(({ source, group }) => {
        const { upstreamPe, tunnel } = find(source, group) ?? find('*', group) ?? {};
        const id = tunnel?.match(/\b1\d{3}\b/)[0] ?? 'no tunnel';
        return [`${source} ${group}`, upstreamPe ? `pe${octets(upstreamPe)[3]} ${id}` : 'none'];
      });
      const joins = (await lab.rows('pe', 'routes', { from: 'local' }))
        .filter((row) => row.routeType >= 6 && row.advertisedTo.length > 0)
        .map((row) => `${row.routeType} ${row.source} ${row.group} ${row.routeTargets}`);
      return { bindings: Object.fromEntries(bindings), joins: joins.sort() };
    },
  };
}

function generator(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

function shuffled(items, random) {
  const keyed = items.map((item) => ({ item, key: random() }));
  return keyed.sort((one, other) => one.key - other.key).map(({ item }) => item);
}

/** Changes that lead from one set of facts to another, with some detours. */
function history(before, after, random) {
  const removal = () => (random() < 0.7 ? 'withdraw' : 'foreign');
  const scripts = FACTS.map((fact) => {
    const last = after.includes(fact) ? 'add' : removal();
    if (random() < 0.15) return { fact, steps: ['add', removal(), last] };
    return { fact, steps: before.includes(fact) === after.includes(fact) ? [] : [last] };
  });
  const turns = scripts.flatMap((script) => script.steps.map(() => script));
  return shuffled(turns, random).map(({ fact, steps }) => [fact, steps.shift()]);
}

const SETTINGS = ['highest-address', 'hash'].flatMap((selection) =>
  ['shared-trees', 'source-trees'].map((anySource) => ({ selection, anySource })),
);

test.each(SETTINGS)('any order gives the reference: $selection, $anySource', async (setting) => {
  const random = generator(6513 + SETTINGS.indexOf(setting));
  const pes = [await startPe(setting), await startPe(setting)];
  const seen = new Set();
  let before = [];
  for (let round = 0; round < 40; round++) {
    const density = 0.15 + 0.5 * random();
    const facts = FACTS.filter(({ kind }) => random() < (kind === 'join' ? 0.6 : density));
    const wanted = reference(facts, setting);
    for (const pe of pes) {
      for (const [fact, how] of history(before, facts, random)) {
        await pe.tell(fact, how);
        // Some changes arrive together, and some after the switch-over delay.
        pe.clock.advance([0, 0, 20, 20, 4000][Math.floor(5 * random())]);
      }
      expect({ round, ...(await pe.outcome()) }).toEqual({ round, ...wanted });
    }
    for (const binding of Object.values(wanted.bindings)) {
      const match = FACTS.find(({ id }) => binding.endsWith(` ${id}`));
      if (match) seen.add(`${match.kind} ${match.source} ${match.group}`);
    }
    before = facts;
  }
  // The rounds have reached the I-PMSI, and every selector but the (*,G) of the SSM group.
  expect(seen.size).toBe(SELECTORS.length);
});
