import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { TestContext } from 'vitest';
import { requireThat } from './requirements.js';

const SCRIPT = fileURLToPath(new URL('../../scripts/node-path.js', import.meta.url));

/** The path of that Node.js, fetched on first use. Skips the running test if it cannot be had. */
export function nodePath(context: Pick<TestContext, 'skip'>, major: 20 | 24): string {
  const { status, stdout, stderr } = spawnSync(process.execPath, [SCRIPT, String(major)], {
    encoding: 'utf8',
  });
  requireThat(context, status === 0, `needs Node.js ${major} (${stderr.trim()})`);
  return stdout.trim();
}
