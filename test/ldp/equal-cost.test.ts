/**
 * RFC 6388 §2.4.1.1. The opaque value is 01 0004 and the LSP ID in four bytes. Each CRC-32 was worked
 * out bit by bit, apart from our code and zlib, by a routine that gives cbf43926 for "123456789".
 */
import { addressOf, join, network, passes, reaches } from './support';

const CASES = [
  { id: 1, crc: 'b99c429c', ofThree: 2, ofTwo: 0 },
  { id: 2, crc: '20951326', ofThree: 1, ofTwo: 0 },
  { id: 3, crc: '579223b0', ofThree: 0, ofTwo: 0 },
  { id: 4, crc: 'c9f6b613', ofThree: 0, ofTwo: 1 },
  { id: 5, crc: 'bef18685', ofThree: 2, ofTwo: 1 },
];
/** Links get their addresses in this order, which is neither that of the names nor of the LSR IDs. */
const BY_ADDRESS = ['p2', 'p3', 'p1'];

test.each(CASES)(
  'LSP $id, with the CRC $crc, takes upstream LSR $ofThree of three and $ofTwo of two',
  async ({ id, ofThree, ofTwo }) => {
    const through = (node) => [
      { expect: { node: 'pe2', lsps: { upstream: addressOf(node), state: 'up' }, within: '60s' } },
      reaches(['pe2'], { through: [node] }),
    ];
    const description = network('pe2-p2 pe2-p3 pe2-p1 p1-pe1 p2-pe1 p3-pe1', {
      steps: [
        { wait: '30s' },
        ...join('pe2'),
        ...through(BY_ADDRESS[ofThree]),
        { fail: 'p3' },
        ...through(['p2', 'p1'][ofTwo]),
      ],
    });
    description.nodes.pe1.vrfs.blue.selective = [
      { source: '10.1.0.5', group: '232.1.1.1', tunnel: 'mldp-p2mp', 'lsp-id': id },
    ];
    await passes(description);
  },
);
