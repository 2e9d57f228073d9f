// The engine's own source, compiled with musl's headers and linked statically with musl, shares a segment
// with Node on glibc. That covers the layout, the lock words, futexes, liveness and the clock. It does not
// cover Node on musl or the binding, and the C++ runtime is Debian's.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startPeer } from '../support/peers.js';
import { requireTools } from '../support/requirements.js';
import { openCache, tempDir } from '../support/segments.js';
import { LONG_WAIT } from '../support/waiting.js';

const NATIVE = fileURLToPath(new URL('../../native', import.meta.url));
const SOURCES = fileURLToPath(new URL('musl', import.meta.url));
const run = promisify(execFile);

async function cppRuntime(): Promise<string[]> {
  const { stderr } = await run('g++', ['-xc++', '-E', '-v', '/dev/null']);
  const headers = stderr.match(/(?<=^ )\/\S*\/c\+\+\/\S*$/gm)!.flatMap((dir) => ['-isystem', dir]);
  return [...headers, (await run('g++', ['-print-file-name=libstdc++.a'])).stdout.trim()];
}

async function buildPeer(): Promise<string> {
  const dir = mkdtempSync(`${tmpdir()}/shmcache-test-`);
  onTestFinished(() => rmSync(dir, { recursive: true }));
  // As one unit it compiles several times as fast.
  const engine = readdirSync(NATIVE, { recursive: true, encoding: 'utf8' }).filter((file) =>
    /^(os|os\/linux|engine\/(?!migration)\w+)\/(?!checker|inspect|recorder|watcher|seat|old_libstdcxx)\w+\.cc$/.test(
      file,
    ),
  );
  const parts = [`${SOURCES}/libstdc++-on-musl.h`, ...engine, `${SOURCES}/peer.cc`];
  writeFileSync(`${dir}/all.cc`, parts.map((file) => `#include "${file}"\n`).join(''));
  const flags = ['-std=gnu++20', '-w', '-static', '-Wl,--eh-frame-hdr', '-I', NATIVE, '-o', `${dir}/peer`];
  await run('musl-gcc', [...flags, `${dir}/all.cc`, `${SOURCES}/glibc-symbols.c`, ...(await cppRuntime())]);
  return `${dir}/peer`;
}

function startMuslPeer(program: string, path: string) {
  const child = spawn(program, [path], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ask = async (command: string) => (child.stdin.write(`${command}\n`), (await answers.next()).value);
  return { child, ask };
}

test(
  'a musl process and a glibc process share entries, locks and deaths',
  { timeout: 300_000 },
  async (context) => {
    requireTools(context, 'musl-gcc', 'g++');
    const program = await buildPeer();
    const options = { dir: tempDir(), size: '2MiB', lockStripes: 1 };
    const cache = openCache({ ...options, lockTimeout: 50 });
    const node = await startPeer(options.dir, { ...options, lockTimeout: 50_000 });
    const { child, ask } = startMuslPeer(program, cache.path);

    cache.set('greeting', 'from-glibc');
    expect([await ask('get greeting'), await ask('set reply from-musl')]).toEqual(['from-glibc', 'ok']);
    expect(await ask('count greeting 1')).toBe('fault');
    expect(readFileSync(`/proc/${child.pid}/maps`, 'utf8')).not.toMatch(/libc\.so/);
    expect([cache.get('reply'), Math.round(cache.info('reply')!.ttl! / 3_600_000)]).toEqual(['from-musl', 1]);

    await Promise.all([
      ask('count total 100000'),
      node.run(({ cache }) => Array.from({ length: 100_000 }, () => cache.increment('total')).length),
    ]);
    expect(cache.get('total')).toBe(200_000);

    // Each sees that the other lives, and that it has died.
    await node.run((self) => void (self.state.lock = self.cache.tryLock('job')!));
    expect(await ask('lock job')).toBe('busy');
    await ask('hold key');
    expect(() => cache.set('key', 1)).toThrow(`held by pid ${child.pid} `);
    const waiting = node.run(({ cache }) => cache.increment('total'));
    await vi.waitUntil(() => cache.heldLocks()[0]?.waiters.length === 1, LONG_WAIT);
    await ask('release');
    expect(await waiting).toBe(200_001);
    await node.kill();
    expect([await ask('lock job'), await ask('verify'), await ask('hold key')]).toEqual([
      'inherited',
      'ok',
      'ok',
    ]);
    expect(cache.tryLock('job')).toBeUndefined();

    child.kill('SIGKILL');
    await once(child, 'exit');
    expect([cache.increment('total'), cache.tryLock('job')?.previousHolderDied]).toEqual([200_002, true]);
    expect(cache.stats().recoveries).toBe(1);
    expect(cache.verify().problems).toEqual([]);
  },
);
