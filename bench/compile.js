import { inRoot } from '../scripts/lib/project.js';

const SOURCES = [
  'bench/**/*.ts',
  'test/next/offline.ts',
  'test/support/random.js',
  'test/support/servers.ts',
];

/**
 * Node 20 cannot run TypeScript. This only strips the types; `npm run lint` checks them.
 * @returns {Promise<string>} The directory that mirrors bench/.
 */
export async function compileBenchmarks() {
  // Not at the top: a fresh clone has no esbuild until the build has installed it.
  const esbuild = await import('esbuild');
  const entryPoints = SOURCES.map((pattern) => inRoot(pattern));
  await esbuild.build({
    entryPoints,
    outbase: inRoot(),
    outdir: inRoot('build'),
    platform: 'node',
    target: 'node20',
  });
  await esbuild.stop();
  return inRoot('build/bench');
}
