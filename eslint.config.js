import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const TESTS = ['test/**', 'packages/*/test/**'];

// scripts/lib/layers.js has the other rules for imports.
const EAGER_MONITOR = {
  name: '@shmcache/tui',
  allowTypeImports: true,
  message: 'Load the monitor with import().',
};

export default defineConfig(
  globalIgnores(['**/dist/', '**/build/', 'prebuilds/']),
  {
    files: ['**/*.{js,mjs,cjs,ts,mts,cts,tsx}'],
    extends: [js.configs.recommended, ts.configs.recommended],
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.{cjs,cts}'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['packages/*/src/**/*.{ts,tsx}', 'bench/**/*.ts', 'scripts/**/*.js'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: TESTS,
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['test/install/fixtures/**'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  { files: TESTS, rules: { 'no-sparse-arrays': 'off', 'no-control-regex': 'off' } },
  {
    files: ['packages/cli/src/**'],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { paths: [EAGER_MONITOR] }] },
  },
);
