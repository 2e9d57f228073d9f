// The tests that need Linux. Anywhere else, vitest.config.ts has each skipped with its reason.

/** By file, or by `file > the test's name`. A test that only needs some tool says so with `requireTools`. */
export const LINUX_ONLY: Record<string, string> = {
  'test/bench.test.ts': 'the benchmarks read /proc',
  'test/cli/arguments.test.ts > is told from a real U+FFFD in every command': '/proc',
  'test/cli/conventions.test.ts > a full disk is an error': '/dev/full',
  'test/crash/kill-points.test.ts > the release addon has no hooks': "ELF's names for symbols",
  'test/replay.test.ts > takes at most half of what a limit on its address space leaves': 'ulimit -v',
  'test/system/clocks.test.ts': 'faketime and time namespaces',
  'test/system/containers.test.ts': 'namespaces and tmpfs',
  'test/system/hosts.test.ts': 'namespaces and control groups',
  'test/system/limits.test.ts > 10,000 cycles of open and close leak no descriptor, mapping, thread or slot':
    '/proc',
  'test/system/limits.test.ts > a handle that is never closed frees its slot, descriptor and mapping when it is collected':
    '/proc',
  'test/system/migration.test.ts > a tmpfs with too little room for both refuses it, and one with enough gets the old room back':
    'tmpfs',
  'test/system/migration.test.ts > a segment on a disk loses no write, and opens whole after its last handle has closed':
    "Linux's numbers for file systems",
  'test/system/migration.test.ts > between users > a process that can start no thread keeps its named lock, and follows once it can':
    'prlimit',
  'test/system/musl.test.ts': 'musl',
  'test/system/old-glibc.test.ts': 'glibc',
  'test/system/reboot.test.ts': 'a mount over the boot id',
};
