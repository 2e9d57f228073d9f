import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const built = (path: string): string => fileURLToPath(new URL(`dist/${path}`, import.meta.url));

export default defineConfig({
  // Tests use what users get: the built library, loaded by Node itself.
  resolve: { alias: [{ find: /^shmcache$/, replacement: built('core/index.js') }] },
  test: {
    include: ['test/**/*.test.{ts,tsx}', 'packages/*/test/**/*.test.{ts,tsx}'],
    server: { deps: { external: [/\/dist\/(core|cli|tui)\//] } },
    // By default a machine with two cores would run one file at a time.
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
