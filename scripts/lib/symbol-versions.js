// A binary loads wherever the C and C++ libraries have the version of each symbol that it names.

import { execFileSync } from 'node:child_process';

/**
 * Those of RHEL 8 and Debian 10, the oldest systems that Node.js 20 runs on.
 * @type {Record<string, string>}
 */
const NEWEST_ALLOWED = { GLIBC: '2.28', GLIBCXX: '3.4.25', CXXABI: '1.3.11', GCC: '7.0.0' };

/**
 * What keeps an ELF binary from loading on those systems, such as `fstat64@GLIBC_2.33`. Needs binutils.
 * @param {string} binary
 * @returns {string[]}
 */
export function symbolsTooNew(binary) {
  const table = execFileSync('readelf', ['--dyn-syms', '--wide', binary], { encoding: 'utf8' });
  return [...table.matchAll(/ UND (\S+@([A-Z]+)_(\S+))/g)]
    .filter(([, , library = '', version = '']) => isNewer(version, NEWEST_ALLOWED[library] ?? ''))
    .map(([, symbol = '']) => symbol);
}

/** @type {(version: string, than: string) => boolean} */
const isNewer = (version, than) => version.localeCompare(than, 'en', { numeric: true }) > 0;
