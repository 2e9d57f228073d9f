import { closeSync, openSync, readSync } from 'node:fs';
import { release } from 'node:os';

/** Enough of an executable to hold the name of its dynamic loader, which follows the program headers. */
const EXECUTABLE_HEAD_BYTES = 4096;
/** Those that are 64-bit and little-endian. */
const ARCHITECTURES: readonly string[] = ['x64', 'arm64', 'ppc64', 'riscv64', 'loong64'];
/** The kernel of macOS 14.4, the first where a process can wait on shared memory through a public call. */
const OLDEST_DARWIN = { major: 23, minor: 4 };

/** Names the binaries that this process can load, such as `linux-x64-glibc`. */
export function platformId(): string {
  const system = `${process.platform}-${process.arch}`;
  return process.platform === 'linux' ? `${system}-${libc()}` : system;
}

/** Why shmcache cannot run here however it is built, or undefined if it can. */
export function unsupportedReason(): string | undefined {
  if (hasBackEnd()) return undefined;
  const system = process.platform === 'darwin' ? `${platformId()}, Darwin ${release()}` : platformId();
  return (
    'shmcache runs on 64-bit little-endian Linux and on macOS 14.4 or later, ' +
    `and this system is ${system}. ${remedy()}`
  );
}

function hasBackEnd(): boolean {
  if (!ARCHITECTURES.includes(process.arch)) return false;
  if (process.platform !== 'darwin') return process.platform === 'linux';
  const [major = 0, minor = 0] = release().split('.').map(Number);
  return major === OLDEST_DARWIN.major ? minor >= OLDEST_DARWIN.minor : major > OLDEST_DARWIN.major;
}

function remedy(): string {
  if (process.platform === 'win32') return 'Run it in WSL 2, or in a Linux container.';
  if (process.platform === 'darwin') return 'Upgrade macOS, or run it in a Linux container.';
  if (process.platform === 'linux') return 'Use a 64-bit Node.js, on x64 or arm64.';
  return 'Run it in a Linux virtual machine.';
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
