import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const TESTS = ['test/**', 'packages/*/test/**'];

// Imports run one way: cli -> tui -> core, and cli -> core.
const OTHER_PACKAGE = {
  regex: String.raw`^(\.\./)+(packages/|dist/|(core|cli|tui)/src)|^@shmcache/`,
  message: "Reach another package only through its public name: 'shmcache' or '#tui'.",
};
const OCLIF = { regex: '^@oclif/', message: 'Only the command line uses oclif.' };
const INK = { regex: '^(ink|react)($|[/-])', message: 'Only the monitor uses Ink and React.' };
const TUI = { regex: '^#tui', message: 'Only the command line uses the monitor.' };
const SELF = { regex: '^shmcache($|/)', message: 'Inside the library, import by relative path.' };
const EAGER_TUI = { regex: '^#tui', allowTypeImports: true, message: 'Load the monitor with import().' };

/** Forbids `always` in every form of import, and `statically` in all but import(). */
function forbidImports(name, always, statically = []) {
  const dynamic = always.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex.replaceAll('/', String.raw`\x2f`)}/]`,
    message,
  }));
  return {
    files: [`packages/${name}/src/**`],
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { patterns: [...always, ...statically] }],
      'no-restricted-syntax': ['error', ...dynamic],
    },
  };
}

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
  { files: TESTS, rules: { 'no-sparse-arrays': 'off', 'no-control-regex': 'off' } },
  forbidImports('core', [OTHER_PACKAGE, OCLIF, INK, TUI, SELF]),
  forbidImports('tui', [OTHER_PACKAGE, OCLIF, TUI]),
  forbidImports('cli', [OTHER_PACKAGE, INK], [EAGER_TUI]),
);
