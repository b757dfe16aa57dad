import { column, DELAY, destinations, EACH, IR, MOMENT, SETTINGS } from './network';

/** How much longer a receiver stays on the earlier tunnel. */
const DRAIN = 500;
describe.each(SETTINGS)(EACH, (setting) => {
  const { start, pe, site, source, otherSource, group, ssm, asm, ssmRange } = setting;
  const { iPmsi, sPmsi, leaf, target, replicated } = setting;
  const rule = (source, group, more = {}) => ({ source, group, tunnel: IR, ...more });
  const sender = (selective, more = {}) => ({ blue: { prefixes: [site], selective, ...more } });
  const startWith = (selective, more = {}) =>
    start({ 1: sender(selective, more), 2: { blue: {} }, 3: { blue: {} } });
  /** The route that the ingress and the egress each bind a flow to. */
  const bound = async (lab, filter = {}) =>
    column(await lab.rows(undefined, 'flows', filter), 'adRoute');

  describe('matching (RFC 6625 §3)', () => {
    const [SG, S, G, ALL] = ['(S,G)', '(S,*)', '(*,G)', '(*,*)'];
    test.each([
      ['SSM', [SG, S, G, ALL], SG],
      ['SSM', [S, G, ALL], S],
      ['SSM', [G, ALL], ALL],
      ['SSM', [G], 'the I-PMSI'],
      ['ASM', [SG, S, G, ALL], SG],
      ['ASM', [S, G, ALL], G],
      ['ASM', [S, ALL], ALL],
      ['ASM', [S], 'the I-PMSI'],
    ])('both sides match an %s flow among %j to %s', async (mode, kinds, winner) => {
      const group = mode === 'SSM' ? ssm(1) : asm;
      const of = {
        [SG]: [source, group],
        [S]: [source, '*'],
        [G]: ['*', group],
        [ALL]: ['*', '*'],
      };
      const rules = kinds.map((kind) => rule(of[kind][0], of[kind][1]));
      const lab = await startWith(rules, { inclusive: IR });
      await lab.join(2, { group });
      const route = of[winner] ? sPmsi(1, of[winner][0], of[winner][1]) : iPmsi(1);
      expect(await bound(lab)).toEqual([route, route]);
    });

    test('a configured SSM range makes its groups match (S,*)', async () => {
      const range = { 'ssm-groups': [asm] };
      const lab = await start({
        1: sender([rule(source, '*'), rule('*', asm)], range),
        2: { blue: range },
      });
      await lab.join(2, { group: asm });
      expect(await bound(lab)).toEqual([sPmsi(1, source, '*'), sPmsi(1, source, '*')]);
    });

    test('a route from a PE other than the upstream one is not answered', async () => {
      const lab = await start({ 1: sender([rule(source, group)]), 2: { blue: {} }, 3: sender([]) });
      await lab.join(2);
      expect(await bound(lab)).toEqual([iPmsi(3), iPmsi(3)]);
      expect(await lab.sent(2, 4)).toEqual([]);
    });
  });

  test('an S-PMSI A-D route asks for leaves, and only a PE that has joined answers', async () => {
    const lab = await startWith([rule(source, group)]);
    await lab.join(2);
    const route = sPmsi(1, source, group);
    expect(await lab.sent(1, 3)).toMatchObject([
      { route, nextHop: pe(1), routeTargets: ['65000:1'], leafInformationRequired: true },
    ]);
    expect(await lab.rows('rr', 'routes', { routeType: '4' })).toMatchObject([
      {
        route: leaf(route, 2),
        nextHop: pe(2),
        routeTargets: [target(1, 0)],
        communities: ['no-export'],
        tunnel: `${IR} ${pe(2)}`,
        leafInformationRequired: false,
      },
    ]);
  });

  test('with (*,*) alone the I-PMSI A-D route names no tunnel', async () => {
    const lab = await startWith([rule('*', '*')]);
    await lab.join(2);
    expect(await lab.sent(1, 1)).toMatchObject([{ tunnel: null }]);
    expect((await lab.show(1, 'forwarding')).map(destinations)).toEqual([[pe(2)]]);
  });

  test('the Leaf A-D route for a wildcard stays until its last flow is left', async () => {
    const lab = await startWith([rule('*', '*')]);
    await lab.join(2);
    await lab.join(2, { source: otherSource });
    await lab.leave(2);
    expect(column(await lab.sent(2, 4), 'route')).toEqual([leaf(sPmsi(1, '*', '*'), 2)]);
    await lab.leave(2, { source: otherSource });
    expect(await lab.sent(2, 4)).toEqual([]);
  });

  test('a range gives tunnels to its lowest groups, up to its limit', async () => {
    const lab = await startWith([rule('*', ssmRange, { limit: 2 })]);
    const tunnelled = async () => column(await lab.sent(1, 3), 'group');
    await lab.join(2, { group: asm });
    expect(await tunnelled()).toEqual([]);
    for (const digit of [3, 2, 1]) await lab.join(2, { group: ssm(digit) });
    expect(await tunnelled()).toEqual([ssm(1), ssm(2)]);
    expect(await bound(lab, { group: ssm(3) })).toEqual([iPmsi(1), iPmsi(1)]);
    await lab.leave(2, { group: ssm(1) });
    expect(await tunnelled()).toEqual([ssm(2), ssm(3)]);
  });

  describe('switching over (RFC 6513 §7.1)', () => {
    test.each([
      ['the I-PMSI', [], {}, DELAY, iPmsi(1)],
      ['the I-PMSI', [], { 'switch-over-delay': '1s' }, 1000, iPmsi(1)],
      ['(*,*)', [rule('*', '*')], {}, DELAY, sPmsi(1, '*', '*')],
    ])(
      'from %s, one accepted tunnel is used at a time (%#)',
      async (_, rules, more, delay, old) => {
        const lab = await startWith([...rules, rule('*', ssmRange)], more);
        const own = replicated(sPmsi(1, source, group));
        await lab.join(2, {}, 0);
        const used = new Map();
        for (let time = 1; time < DELAY + MOMENT; time++) {
          lab.clock.advance(1);
          const [sending] = await lab.show(1, 'forwarding');
          if (!sending) continue;
          const [receiving] = await lab.show(2, 'forwarding');
          expect(sending.outgoing).toHaveLength(1);
          expect(receiving.incoming).toContain(sending.outgoing[0]);
          expect(destinations(sending)).toContain(pe(2));
          if (!used.has(sending.outgoing[0])) used.set(sending.outgoing[0], time);
          // Nothing is in flight between the exchange of routes and the end of the delay.
          const idle = time % 1000 === MOMENT ? 700 : 0;
          lab.clock.advance(idle);
          time += idle;
        }
        expect([...used.keys()]).toEqual([replicated(old), own]);
        expect(used.get(own) - used.get(replicated(old))).toBe(delay);
        lab.clock.advance(DRAIN);
        expect(await lab.show(2, 'forwarding')).toMatchObject([{ incoming: [own] }]);
      },
    );

    test('a flow with no other tunnel does not wait', async () => {
      const lab = await startWith([rule('*', ssmRange)], { inclusive: 'none' });
      await lab.join(2);
      expect((await lab.show(1, 'forwarding')).map(destinations)).toEqual([[pe(2)]]);
    });

    test('the egress leaves the wildcard tunnel once the delay has passed', async () => {
      const lab = await startWith([rule('*', '*'), rule('*', ssmRange)]);
      await lab.join(2);
      expect(await lab.sent(2, 4)).toHaveLength(2);
      lab.clock.advance(DELAY + DRAIN);
      expect(column(await lab.sent(2, 4), 'routeKey')).toEqual([sPmsi(1, source, group)]);
    });
  });

  describe('explicit tracking (RFC 8534)', () => {
    test('a route without a tunnel finds the receivers and moves nothing', async () => {
      const lab = await startWith([rule(source, group, { tunnel: 'none' })]);
      await lab.join(2);
      expect(await lab.sent(2, 4)).toMatchObject([
        { routeKey: sPmsi(1, source, group), tunnel: null },
      ]);
      expect(await lab.show(1, 'flows')).toMatchObject([{ receivers: [pe(2)] }]);
      expect(await bound(lab)).toEqual([iPmsi(1), iPmsi(1)]);
    });

    test('the matches for tracking and for reception are both answered', async () => {
      const lab = await startWith([rule('*', '*'), rule(source, group, { tunnel: 'none' })]);
      await lab.join(2);
      const keys = [sPmsi(1, '*', '*'), sPmsi(1, source, group)];
      expect(column(await lab.sent(2, 4), 'routeKey')).toEqual(keys);
    });

    test('under LIR-pF each flow is reported, and copied to its own receivers', async () => {
      const lab = await startWith([rule('*', '*', { tracking: 'per-flow' })]);
      await lab.join(2);
      await lab.join(3, { group: asm });
      const flag = { leafInformationRequiredPerFlow: true };
      expect(await lab.sent(1, 3)).toMatchObject([{ ...flag, leafInformationRequired: true }]);
      const answers = await lab.sent(2, 4);
      expect(answers.toSorted((a, b) => a.route.length - b.route.length)).toMatchObject([
        { ...flag, routeKey: sPmsi(1, '*', '*'), tunnelType: IR },
        { ...flag, routeKey: sPmsi(1, source, group), tunnelType: 'none' },
      ]);
      expect((await lab.show(1, 'forwarding', { group })).map(destinations)).toEqual([[pe(2)]]);
      expect((await lab.show(1, 'forwarding', { group: asm })).map(destinations)).toEqual([
        [pe(3)],
      ]);
    });

    test('a wildcard with LIR-pF and no tunnel is answered for the flows only', async () => {
      const lab = await startWith([rule('*', '*', { tunnel: 'none', tracking: 'per-flow' })]);
      await lab.join(2);
      expect(column(await lab.sent(2, 4), 'routeKey')).toEqual([sPmsi(1, source, group)]);
      expect(await lab.show(1, 'flows')).toMatchObject([{ pmsi: 'inclusive', receivers: [pe(2)] }]);
    });

    test('an mLDP tunnel draws Leaf A-D routes only while tracking is on', async () => {
      const mldp = { tunnel: 'mldp-p2mp' };
      const lab = await startWith([rule(source, group, { ...mldp, tracking: 'leaves' })]);
      await lab.join(2);
      expect(await lab.sent(2, 4)).toMatchObject([{ tunnel: null }]);
      await lab.reload(1, sender([rule(source, group, mldp)]));
      expect(await lab.sent(2, 4)).toEqual([]);
      expect(await lab.show(1, 'flows')).toMatchObject([{ pmsi: 'selective', switching: false }]);
    });
  });
});
