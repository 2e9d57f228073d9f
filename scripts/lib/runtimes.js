// The other runtimes that the tests use.

import { fromCondaForge, fromNpm } from './programs.js';
import { ScriptError } from './project.js';

const { arch } = process;

/** @type {(version: string) => Promise<string>} */
const node = async (version) => `${await fromCondaForge('nodejs', version)}/bin/node`;

/** @type {Record<string, () => Promise<string>>} */
const RUNTIMES = {
  'node-20': () => node('20.19.3'),
  'node-24': () => node('24.16.0'),
  'node-26': () => node('26.10.0'),
  bun: async () =>
    `${await fromNpm(`@oven/bun-linux-${arch === 'arm64' ? 'aarch64' : arch}`, '1.5.0')}/bin/bun`,
  deno: async () => `${await fromNpm(`@deno/linux-${arch}-glibc`, '2.9.6')}/deno`,
};

/**
 * @param {string} id
 * @returns {Promise<string>} The path of its program.
 */
export async function fetchRuntime(id) {
  const fetchIt = RUNTIMES[id];
  if (fetchIt === undefined) throw new ScriptError(`${id} is none of ${Object.keys(RUNTIMES).join(', ')}.`);
  return await fetchIt();
}
