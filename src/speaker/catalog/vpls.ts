export const VPLS_VIEWS = {
  vpls: {
    columns: ['name', 'circuits', 'pseudowires', 'macs', 'snooping'],
    others: ['macsRefused', 'unknownGroups'],
  },
  'vpls-ports': {
    columns: ['vpls', 'name', 'kind', 'state', 'signalling', 'inLabel', 'outLabel', 'problem'],
    others: ['peer', 'controlWord', 'transport'],
  },
  macs: { columns: ['vpls', 'mac', 'port', 'age'], others: [] },
  'vpls-flows': { columns: ['vpls', 'source', 'group', 'joined', 'outgoing'], others: ['tree'] },
} as const;
