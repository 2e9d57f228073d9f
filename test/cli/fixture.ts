import { dirname } from 'node:path';
import type { OpenOptions } from 'shmcache';
import { type CliOptions, runCli } from '../support/cli.js';
import { openCache } from '../support/segments.js';

/** The segment `test`, and the command line pointed at its directory. */
export function fixture(options: OpenOptions = {}) {
  const cache = openCache(options);
  const dir = dirname(cache.path);
  /** Words are split at spaces unless given as an array. */
  const cli = (words: string | string[], more: CliOptions = {}) =>
    runCli(typeof words === 'string' ? words.split(' ') : words, { dir, cwd: dir, ...more });
  const json = async (words: string, more: CliOptions = {}) =>
    JSON.parse((await cli(`${words} --json`, more)).stdout);
  return { cache, dir, cli, json };
}
