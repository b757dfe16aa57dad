import { configFrom } from '../../src/config/config';
import { parseSource } from '../../src/config/document';

const read = (text) =>
  configFrom(parseSource(`router-id: 192.0.2.1\nas: 65000\n${text}`, 'pe.yaml'));
const route = (keys) => `provider-routes: { static: [{ ${keys} }] }`;
const neighbor = (keys) => `bgp: { neighbors: [{ address: 192.0.2.2, ${keys} }] }`;

test.each([
  ['provider-routes: { kernel: no }', 'has no routes'],
  [route('prefix: 10.0.0.0/8, via: "fd00::1"'), 'same IP version'],
  [route('prefix: "fd00::/8", via: "fe80::1"'), 'link-local'],
  [neighbor('password: ""'), 'is empty'],
  [neighbor('password-file: '), 'is empty'],
  [neighbor(`password: ${'ö'.repeat(41)}`), 'must have 1 to 80 bytes'],
  [neighbor('password-file: no-such-key'), 'no-such-key'],
  [neighbor('password: one, password-file: other'), 'keep one'],
  ['bgp: { neighbors: [{ address: 192.0.2.0/24, password: one }, 192.0.2.2] }', 'give it one'],
])('%s is refused', (text, words) => {
  expect(() => read(text)).toThrow(words);
});

test('a static route without a next hop is warned of only where LSPs would need one', () => {
  const text = route('prefix: 10.0.0.0/8');
  expect(read(text).warnings).toEqual([]);
  expect(read(`${text}\nldp: { transit-labels: false }`).warnings).toEqual([
    expect.stringContaining('has no "via"'),
  ]);
});
