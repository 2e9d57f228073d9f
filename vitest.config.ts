import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';
import { ON_LINUX } from './test/support/system.js';

const built = (path: string): string => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

/** These try each step of a call, or search, and would double the time of `npm test`. `npm run test:slow` runs them. */
const SLOW_TESTS = ['test/{crash,model,fuzz,fetch-simulation}/*.test.ts', 'test/bench.test.ts'];

/** These need the released versions built, so only `npm run test:release` runs them. */
const RELEASE_TESTS = 'test/release/*.test.ts';

/** These pack and install, so only `npm run test:package` runs them. */
const PACKAGE_TESTS = 'test/install/**/*.test.ts';
/** These build and serve an app, so only `npm run test:next` runs them. */
const NEXT_TESTS = 'test/next/*.test.ts';
/** These need the stand-in for Darwin's calls, so only `npm run test:darwin` runs them. */
const DARWIN_TESTS = 'test/darwin/*.test.ts';
const NEVER = [...defaultExclude, 'test/install/fixtures/**'];

const ORDINARY_FILES = {
  include: ['test/**/*.test.{ts,tsx}', 'packages/*/test/**/*.test.{ts,tsx}'],
  exclude: [...NEVER, ...SLOW_TESTS, RELEASE_TESTS, PACKAGE_TESTS, NEXT_TESTS, DARWIN_TESTS],
};
const FILES_BY_MODE: Record<string, typeof ORDINARY_FILES> = {
  // A release's listings are compared with today's, which prove nothing unless they are up to date.
  release: { include: [RELEASE_TESTS, 'test/compatibility/public-surface.test.ts'], exclude: NEVER },
  darwin: {
    include: [DARWIN_TESTS, 'packages/core/test/**/*.test.ts', 'test/crash/*.test.ts'],
    exclude: NEVER,
  },
  slow: { include: SLOW_TESTS, exclude: NEVER },
  next: { include: [NEXT_TESTS], exclude: NEVER },
  package: { include: [PACKAGE_TESTS], exclude: NEVER },
};

export default defineConfig(({ mode }) => ({
  // Tests use what users get: the built library, loaded by Node itself.
  resolve: { alias: [{ find: /^shmcache$/, replacement: built('core/index.mjs') }] },
  test: {
    ...(FILES_BY_MODE[mode] ?? ORDINARY_FILES),
    setupFiles: ON_LINUX ? [] : ['test/support/skip-linux-only.ts'],
    server: { deps: { external: [/\/dist\/(core|cli|tui)\//] } },
    // By default a machine with two cores would run one file at a time.
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
}));
