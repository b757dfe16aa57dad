import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { FULL_SET } from './jest.config.mjs';

// A folder may import only from the layers after its own.
const layers = [
  ['cli', 'web'],
  ['lab'],
  ['api'],
  ['speaker'],
  ['config', 'capture'],
  ['mvpn', 'vpls'],
  ['tunnels'],
  ['bgp', 'ldp', 'rsvp', 'pim', 'membership', 'msdp'],
  ['forwarding'],
  ['platform'],
  ['core'],
];

const importDirections = layers.flatMap((layer, depth) =>
  layer.map((folder) => {
    const forbidden = layers
      .slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder);
    const pattern = {
      regex: `^(\\.\\./)+(${forbidden.join('|')})(/|$)`,
      message: `${folder}/ may import only from the layers below it (docs/architecture.md).`,
    };
    return {
      files: [`src/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
    };
  }),
);

const fromPlatform = 'Protocol code gets time and randomness from platform/.';

export default defineConfig(
  { ignores: ['dist', 'build', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['src/**/*.ts', 'bench/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: layers
      .slice(5, 9)
      .flat()
      .map((folder) => `src/${folder}/**`),
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate', 'Date', 'performance', 'process'].map(
          (name) => ({ name, message: fromPlatform }),
        ),
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Math', property: 'random', message: fromPlatform },
      ],
    },
  },
  importDirections,
  {
    files: ['test/**/*.test.ts'],
    ignores: FULL_SET,
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "CallExpression[callee.name='describeWith'] > ArrayExpression > [value!='corpus']",
          message:
            '`npm test` needs no root and no peers: move this to a file named *.full.test.ts.',
        },
      ],
    },
  },
);
