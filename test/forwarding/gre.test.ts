import { decapsulate } from '../../src/forwarding/gre';
import { hex } from '../support/scripted-peer';

test('a key and a sequence number are skipped', () => {
  expect(decapsulate(hex('3000 0800 00000001 00000002 45'))).toEqual({
    labels: [],
    payload: hex('45'),
  });
});

test.each([
  ['0001 0800 45', 'version'],
  ['4000 0800 45', 'flag'],
  ['0000 6558 45', 'neither IP nor MPLS'],
])('%s is refused (RFC 2784 §2.3, §2.4)', (bytes, cause) => {
  expect(() => decapsulate(hex(bytes))).toThrow(cause);
});
