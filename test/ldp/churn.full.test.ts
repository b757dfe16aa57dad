import { seededRandom } from '../../src/platform/memory/random';
import { join, leave, network, NOTHING_LEFT, passes, reaches } from './support';

const LINKS = 'pe1-p1 pe1-p2:15 p1-p2 p1-p3-p4 p2-p4:5 p3-p4:25 p2-p3-pe2:20 p3-pe2 p4-pe3 pe2-pe3';

describe.each(['mldp-p2mp', 'mldp-mp2mp'])('after bursts of link failures, %s', (tunnel) => {
  test.each([1, 2, 3])(
    'settles on a tree again, and leaves nothing behind (seed %d)',
    async (seed) => {
      const random = seededRandom(seed);
      const pick = (count) => Math.floor(random() * count);
      const links = LINKS.split(' ').map((link) => link.split(':')[0].split('-'));
      const delivers = (within) => reaches(['pe2', 'pe3'], { 'most-per-link': 2 }, within);
      const steps = [...join('pe2', 'pe3'), delivers('30s')];
      for (let burst = 0; burst < 8; burst++) {
        const flapping = [0, 1, 2].map(() => links[pick(links.length)]);
        for (const action of ['fail', 'restore']) {
          for (const link of flapping)
            steps.push({ [action]: { link } }, { wait: `${1 + pick(12)}ms` });
        }
        steps.push({ wait: '8s' }, delivers('1ms'));
        steps.push({ expect: { lsps: { state: 'down' }, count: 0, within: '1ms' } });
      }
      const vrfs = { blue: { inclusive: 'none' } };
      steps.push(...['pe1', 'pe2', 'pe3'].map((node) => ({ configure: { node, vrfs } })));
      await passes(
        network(LINKS, { tunnel, steps: [...steps, ...leave('pe2', 'pe3'), ...NOTHING_LEFT] }),
      );
    },
  );
});
