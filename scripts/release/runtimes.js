// How to run JavaScript on each Linux platform from an x64 Debian. npm has no Node.js for musl, so Bun stands in.

import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { inRoot, run } from '../lib/project.js';
import { arm64Musl, npmPackage } from './downloads.js';

/**
 * The command that takes a script.
 * @type {Record<string, () => string[] | Promise<string[]>>}
 */
export const RUNTIMES = {
  'linux-x64-glibc': () => [process.execPath],
  'linux-arm64-glibc': async () => [
    'qemu-aarch64',
    '-L',
    '/usr/aarch64-linux-gnu',
    `${await npmPackage('node-arm64')}/bin/node`,
  ],
  'linux-x64-musl': async () => {
    const { bun, libraryPath } = await bunOnMusl('x64', 'x86_64-linux-gnu-gcc');
    return ['env', libraryPath, bun];
  },
  'linux-arm64-musl': async () => {
    const { bun, libraryPath } = await bunOnMusl('arm64', 'aarch64-linux-gnu-gcc');
    return ['qemu-aarch64', '-L', await arm64Musl(), '-E', libraryPath, bun];
  },
};

/**
 * Bun wants a libstdc++, and Debian has none for musl. This links one from the parts of Debian's that Bun names.
 * @param {'x64' | 'arm64'} arch
 * @param {string} compiler
 * @returns {Promise<{ bun: string, libraryPath: string }>}
 */
async function bunOnMusl(arch, compiler) {
  const bun = `${await npmPackage(`bun-${arch}-musl`)}/bin/bun`;
  const folder = inRoot(`build/cross/libstdc++-${arch}`);
  const imports = execFileSync('readelf', ['--dyn-syms', '--wide', bun], { encoding: 'utf8' });
  const wanted = [...imports.matchAll(/ UND ((?:_Z|__cxa_|__once_)\w+)/g)].map(
    ([, name]) => `-Wl,-u,${name}`,
  );
  const parts = ['scripts/release/glibc-for-musl.c', '-Wl,-Bstatic', '-lstdc++', '-lgcc_eh', '-lgcc'];
  mkdirSync(folder, { recursive: true });
  run(
    compiler,
    ['-shared', '-fPIC', '-nodefaultlibs', ...wanted, ...parts, '-o', `${folder}/libstdc++.so.6`],
    `Linking a libstdc++ for Bun on ${arch} failed.`,
  );
  return { bun, libraryPath: `LD_LIBRARY_PATH=${folder}` };
}
