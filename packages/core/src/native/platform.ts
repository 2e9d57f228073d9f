import { closeSync, openSync, readSync } from 'node:fs';

/** Enough of an executable to hold the name of its dynamic loader, which follows the program headers. */
const EXECUTABLE_HEAD_BYTES = 4096;
const SUPPORTED_ARCHITECTURES: readonly string[] = ['x64', 'arm64', 'ppc64', 'riscv64', 'loong64'];

/** Names the binaries that this process can load, such as `linux-x64-glibc`. */
export function platformId(): string {
  const system = `${process.platform}-${process.arch}`;
  return process.platform === 'linux' ? `${system}-${libc()}` : system;
}

/** Why shmcache cannot run here however it is built, or undefined if it can. */
export function unsupportedReason(): string | undefined {
  if (process.platform === 'linux' && SUPPORTED_ARCHITECTURES.includes(process.arch)) return undefined;
  return (
    `shmcache supports only 64-bit little-endian Linux, and this system is ${platformId()}. ` +
    'Run it in a Linux container or virtual machine (WSL 2 on Windows).'
  );
}

// Asks which loader started Node, since a machine can have both libraries. process.report knows too, but
// takes tens of milliseconds.
function libc(): 'glibc' | 'musl' {
  const head = Buffer.alloc(EXECUTABLE_HEAD_BYTES);
  let fd: number | undefined;
  try {
    fd = openSync(process.execPath, 'r');
    readSync(fd, head);
  } catch {
    // An unreadable executable leaves the common case. If that is wrong, loading the binary says so.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  return head.includes('/ld-musl-') ? 'musl' : 'glibc';
}
