import { inRoot } from '../scripts/lib/project.js';

/**
 * Node 20 cannot run TypeScript. This only strips the types; `npm run lint` checks them.
 * @returns {Promise<string>} The suite's entry point.
 */
export async function compileSuite() {
  // Not at the top: a fresh clone has no esbuild until the build has installed it.
  const esbuild = await import('esbuild');
  const outdir = inRoot('build/bench');
  await esbuild.build({ entryPoints: [inRoot('bench/suite/**/*.ts')], outdir, target: 'node20' });
  await esbuild.stop();
  return `${outdir}/main.js`;
}
