import fc from 'fast-check';
import { EACH, IR, RECOVERY, SETTINGS } from './network';

const PES = [1, 2, 3];
const VIEWS = ['vrfs', 'flows', 'routes', 'tunnels', 'forwarding', 'labels'];

/** Every row as text, in a fixed order. Dynamic labels, from 400000, depend on history. */
async function snapshot(lab) {
  const mask = (line) => line.replace(/\b([4-9]|10)\d{5}\b/g, 'dynamic');
  const lines = [];
  for (const view of VIEWS) {
    for (const row of await lab.rows(undefined, view)) lines.push(mask(JSON.stringify(row)));
  }
  return lines.sort();
}

describe.each(SETTINGS)(EACH, ({ start, site, wider, source, otherSource, ssm, asm, ssmRange }) => {
  const rules = [
    { tunnel: IR, tracking: 'per-flow' },
    { source, tunnel: 'rsvp-te-p2mp' },
    { group: asm, tunnel: IR },
    { source, group: ssm(2), tunnel: 'none' },
    { group: ssmRange, tunnel: IR, limit: 1 },
  ];
  const vrf = (...numbers) =>
    fc.record({
      number: fc.constantFrom(...numbers),
      'route-targets': fc.constantFrom(['65000:1'], ['65000:1', '65000:2'], ['65000:2']),
      prefixes: fc.constantFrom([], [], [site], [wider]),
      'upstream-selection': fc.constantFrom('highest-address', 'hash', 'unicast-best'),
      inclusive: fc.constantFrom(IR, IR, 'none', 'mldp-p2mp'),
      selective: fc.subarray(rules),
    });
  const vrfs = fc.record({ blue: vrf(1, 3), red: vrf(2, 4) }, { requiredKeys: [] });
  const flow = fc.record({
    vrf: fc.constantFrom('blue', 'red'),
    source: fc.constantFrom(source, otherSource),
    group: fc.constantFrom(ssm(1), ssm(2), asm),
  });
  const step = fc.record({
    action: fc.constantFrom('join', 'join', 'join', 'leave', 'reload', 'reload', 'toggle'),
    n: fc.constantFrom(...PES),
    flow,
    vrfs,
    // Short pauses let a step overtake the routes of the one before.
    pause: fc.constantFrom(0, 1, 3, 50, 4000),
  });
  const steps = fc.array(step, { minLength: 12, maxLength: 30 });

  async function compare(initial, steps) {
    const pes = Object.fromEntries(PES.map((n, index) => [n, initial[index]]));
    const failed = new Set();
    let joins = [];
    const lab = await start(pes);
    for (const { action, n, flow, vrfs, pause } of steps) {
      if (action === 'toggle') {
        joins = joins.filter((join) => join.n !== n);
        if (failed.delete(n)) await lab.restore(n, pause);
        else await lab.fail(n, pause).then(() => failed.add(n));
      } else if (action === 'reload') {
        pes[n] = vrfs;
        joins = joins.filter((join) => join.n !== n || join.flow.vrf in vrfs);
        await lab.reload(n, vrfs, pause);
      } else if (action === 'leave' && joins.length > 0) {
        const [gone] = joins;
        joins = joins.filter((join) => JSON.stringify(join) !== JSON.stringify(gone));
        await lab.leave(gone.n, gone.flow, pause);
      } else if (!failed.has(n) && flow.vrf in pes[n]) {
        joins.push({ n, flow });
        await lab.join(n, flow, pause);
      }
    }
    lab.clock.advance(RECOVERY);

    for (const n of failed) delete pes[n];
    const fresh = await start(pes);
    for (const { n, flow } of joins.toReversed()) await fresh.join(n, flow, 0);
    fresh.clock.advance(RECOVERY);
    expect(await snapshot(lab)).toEqual(await snapshot(fresh));
  }

  test('any history ends in the state that a fresh start reaches', async () => {
    const property = fc.asyncProperty(fc.tuple(vrfs, vrfs, vrfs), steps, compare);
    await fc.assert(property, { seed: 6514, numRuns: 20, endOnFailure: true });
  });
});
