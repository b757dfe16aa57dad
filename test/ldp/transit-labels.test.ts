import { network, passes } from './support';

test('without transit labels a router advertises only itself, and still uses the labels of others', async () => {
  const steps = [{ wait: '30s' }];
  const state = async () => {
    const lab = await passes(network('pe1-p1 p1-p2 p2-pe2', { steps }));
    const [toP1] = await lab.rows('pe1', 'ldp-neighbors');
    const entries = await lab.control('p1').entries(undefined);
    const count = (wanted) => entries.filter(({ kind }) => kind === wanted).length;
    return {
      heard: toP1.prefixLabels.length,
      labels: count('label'),
      transports: count('transport'),
    };
  };
  const reload = (on) => [
    { configure: { node: 'p1', ldp: { 'transit-labels': on } } },
    { wait: '1s' },
  ];
  const all = { heard: 4, labels: 3, transports: 3 };
  expect(await state()).toEqual(all);
  steps.push(...reload(false));
  expect(await state()).toEqual({ heard: 1, labels: 0, transports: 3 });
  steps.push(...reload(true));
  expect(await state()).toEqual(all);
});
