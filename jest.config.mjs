// `npm test` runs the quick set, and `npm run test:full` the other. docs/testing.md says what belongs where.
export const FULL_SET = [
  'test/{interop,package,simulation,web}/**/*.test.ts',
  'test/**/*.full.test.ts',
];

const shared = {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  globalSetup: '<rootDir>/test/support/setup.ts',
  // A global is slow to look up inside jest's sandbox. These become each module's own variables.
  sandboxInjectedGlobals: [
    'Array',
    'Buffer',
    'JSON',
    'Map',
    'Math',
    'Number',
    'Object',
    'Set',
    'String',
    'Symbol',
    'Uint8Array',
  ],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript' },
          transform: { useDefineForClassFields: false },
        },
      },
    ],
  },
};

export default {
  testTimeout: 60_000,
  // An idle worker needs more than jest's 500 ms to free its heap on a busy machine, and would be
  // reported as leaking. One that has left a handle open never exits, and is still reported.
  workerGracefulExitTimeout: 15_000,
  projects: [
    {
      ...shared,
      displayName: 'quick',
      testMatch: ['**/*.test.ts', ...FULL_SET.map((glob) => `!**/${glob}`)],
    },
    { ...shared, displayName: 'full', testMatch: FULL_SET.map((glob) => `**/${glob}`) },
  ],
};
