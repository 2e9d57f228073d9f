// Which build of which app this process serves.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { warn } from './warnings.js';

const MAX_NAME_LENGTH = 64;

export class Build {
  /** Starts every key of this build. Tags have no prefix, so that a revalidation reaches every build. */
  readonly prefix: string;

  /** Undefined for a build that this process did not start with. */
  readonly #identity: string | undefined;

  /** `dir` is `.next`. Where it is only a guess, it may hold no build. */
  constructor(
    readonly dir: string,
    isGuess: boolean,
  ) {
    const found = identify(dir);
    // Workers learn of their build at their first request, and by then `next build` may have run again.
    const isOurs = found === undefined ? isGuess : found.changedAt <= performance.timeOrigin;
    if (!isOurs)
      warn('This worker shares no pages until it is restarted', `${dir} has changed since it started.`);
    this.#identity = isOurs ? found?.identity : undefined;
    const scope = [dir, isOurs ? found?.identity : [process.pid, performance.timeOrigin]];
    this.prefix = `next:${createHash('sha256').update(JSON.stringify(scope)).digest('hex').slice(0, 16)}:`;
  }

  /** Whether the directory still holds this build. */
  isOnDisk(): boolean {
    return this.#identity !== undefined && this.#identity === identify(this.dir)?.identity;
  }

  /** From the app's name and not its path, which may change with each release. */
  defaultSegmentName(): string {
    const name = packageNameAbove(this.dir)?.replace(/^@/, '');
    return name ? `next-${name.replace(/[^\w.-]/g, '-')}`.slice(0, MAX_NAME_LENGTH) : 'next';
  }
}

/** Not by its id alone, which `deploymentId` and `generateBuildId` can make the same for every build. */
function identify(dir: string): { identity: string; changedAt: number } | undefined {
  const file = join(dir, 'BUILD_ID');
  try {
    const { mtimeMs, ctimeMs } = statSync(file);
    const identity = `${readFileSync(file, 'utf8')} ${mtimeMs} ${process.env.NEXT_DEPLOYMENT_ID ?? ''}`;
    return { identity, changedAt: ctimeMs };
  } catch {
    return undefined;
  }
}

function packageNameAbove(dir: string): string | undefined {
  const parent = dirname(dir);
  if (parent === dir) return undefined;
  const file = join(parent, 'package.json');
  if (!existsSync(file)) return packageNameAbove(parent);
  const { name } = JSON.parse(readFileSync(file, 'utf8')) as { name?: unknown };
  return typeof name === 'string' ? name : undefined;
}

const builds = new Map<string | undefined, Build>();

/**
 * Next.js names its directory only to the `cacheHandler`. The other handler takes the first that was named, or else
 * the usual place.
 */
export function buildOf(serverDistDir?: string): Build {
  let build = builds.get(serverDistDir);
  if (build === undefined) {
    build =
      serverDistDir === undefined
        ? new Build(resolve('.next'), true)
        : new Build(resolve(serverDistDir, '..'), false);
    builds.set(serverDistDir, build);
    if (!builds.has(undefined)) builds.set(undefined, build);
  }
  return build;
}
