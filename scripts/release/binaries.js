// Builds the addon for each platform. Debian's compilers serve for glibc, and zig's clang for musl and macOS.

import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { backEndSources, compileAll, portableSources } from '../lib/cross-compile.js';
import { whenChanged } from '../lib/incremental.js';
import { fromCondaForge } from '../lib/programs.js';
import { inRoot, ROOT, run, ScriptError } from '../lib/project.js';
import { symbolsTooNew } from '../lib/symbol-versions.js';
import { npmPackage } from './downloads.js';

const OLDEST_MACOS = '14.4';
const ZIG_VERSION = '0.14.1';
const ELF_FLAGS = [
  '-shared',
  '-pthread',
  '-Wl,-z,nodelete',
  '-Wl,--version-script=native/os/linux/exports.map',
];

/**
 * @typedef {object} Toolchain
 * @property {'linux' | 'darwin'} kernel
 * @property {string[]} compiler
 * @property {string[]} linker
 */

/** @type {Record<string, () => Toolchain | Promise<Toolchain>>} */
const CROSS_TOOLCHAINS = {
  'linux-arm64-glibc': () => ({
    kernel: 'linux',
    compiler: ['aarch64-linux-gnu-g++', '-fno-plt'],
    linker: ['aarch64-linux-gnu-g++', ...ELF_FLAGS],
  }),
  'linux-x64-musl': () => musl('x86_64'),
  'linux-arm64-musl': () => musl('aarch64'),
  'darwin-arm64': () => macOs('aarch64', 'arm64'),
  'darwin-x64': () => macOs('x86_64', 'x86_64'),
};

/** Its binary is that of `npm run build`, which the tests and the benchmarks have judged. */
export const HOST = 'linux-x64-glibc';
/** As `platformId` in the library names them. */
export const PLATFORMS = [HOST, ...Object.keys(CROSS_TOOLCHAINS)];

/**
 * @param {string} platform
 * @returns {Promise<string>} The binary's path, relative to the root.
 */
export async function buildBinary(platform) {
  const toolchain = await CROSS_TOOLCHAINS[platform]?.();
  const binary = toolchain ? await crossBuild(platform, toolchain) : 'build/Release/shmcache.node';
  const missing = unavailableSymbols(platform, resolve(ROOT, binary));
  if (missing.length > 0) {
    throw new ScriptError(
      `The binary for ${platform} needs what older systems may lack: ${missing.join(', ')}`,
    );
  }
  return binary;
}

/**
 * @param {string} platform
 * @param {Toolchain} toolchain
 * @returns {Promise<string>}
 */
async function crossBuild(platform, { kernel, compiler, linker: [linker = '', ...linkerFlags] }) {
  const folder = `build/cross/${platform}`;
  const binary = `${folder}/shmcache.node`;
  const scripts = [
    'scripts/lib/cross-compile.js',
    ...['binaries.js', 'macos'].map((name) => `scripts/release/${name}`),
  ];
  const step = {
    stamp: `build/stamps/${platform}`,
    inputs: ['native', 'node_modules/node-addon-api/package.json', ...scripts],
    outputs: [binary],
    force: Boolean(process.env.ZIG),
  };
  await whenChanged(step, async () => {
    console.error(`Compiling for ${platform}...`);
    const sources = [...portableSources(), ...backEndSources(kernel)];
    const objects = await compileAll(
      [...compiler, '-isystem', `${await npmPackage('headers')}/include`],
      sources,
      folder,
    );
    run(linker, [...linkerFlags, ...objects, '-o', binary], `Linking for ${platform} failed.`);
  });
  return binary;
}

/** @returns {Promise<string>} */
async function zigPath() {
  process.env.ZIG_GLOBAL_CACHE_DIR ??= inRoot('node_modules/.cache/zig-cache');
  process.env.ZIG_LOCAL_CACHE_DIR ??= process.env.ZIG_GLOBAL_CACHE_DIR;
  return process.env.ZIG || `${await fromCondaForge('zig', ZIG_VERSION)}/bin/zig`;
}

/**
 * libc++ is linked in, so that the binary needs only musl itself.
 * @param {string} processor
 * @returns {Promise<Toolchain>}
 */
async function musl(processor) {
  const clang = [await zigPath(), 'c++', `--target=${processor}-linux-musl`, '-mcpu=baseline', '-O3'];
  return { kernel: 'linux', compiler: [...clang, '-g0', '-fno-plt'], linker: [...clang, ...ELF_FLAGS, '-s'] };
}

/**
 * @param {string} processor As zig names it.
 * @param {string} appleProcessor
 * @returns {Promise<Toolchain>}
 */
async function macOs(processor, appleProcessor) {
  const zig = await zigPath();
  const settings = execFileSync(zig, ['env'], { cwd: ROOT, encoding: 'utf8' });
  const zigLibraries = /lib_dir"? ?[:=] "(.+)"/.exec(settings)?.[1];
  return {
    kernel: 'darwin',
    compiler: [
      ...[zig, 'c++', `--target=${processor}-macos.${OLDEST_MACOS}`, '-mcpu=baseline', '-g0'],
      '-Iscripts/release/macos/include',
      // zig assumes its own libc++. This holds the headers to what the oldest macOS has in the system's.
      '-U_LIBCPP_HAS_NO_VENDOR_AVAILABILITY_ANNOTATIONS',
    ],
    linker: [
      ...['ld64.lld-16', '-arch', appleProcessor, '-platform_version', 'macos', OLDEST_MACOS, OLDEST_MACOS],
      ...['-bundle', '-undefined', 'dynamic_lookup', '-dead_strip', '-adhoc_codesign'],
      ...['scripts/release/macos/libc++.tbd', `${zigLibraries}/libc/darwin/libSystem.tbd`],
    ],
  };
}

/**
 * @param {string} platform
 * @param {string} binary
 * @returns {string[]}
 */
function unavailableSymbols(platform, binary) {
  if (platform.startsWith('linux')) return symbolsTooNew(binary);
  // The linker lets any name pass. What libSystem lacks must be Node's, or the C++ runtime's.
  const imports = execFileSync('llvm-nm-16', ['--undefined-only', '-m', binary], { encoding: 'utf8' });
  return [...imports.matchAll(/(\S+) \(dynamically looked up\)/g)]
    .map(([, symbol = '']) => symbol)
    .filter((symbol) => !/^_(napi_|node_api_|__cxa_|_Z(?!.*shmcache))/.test(symbol));
}
