import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ShmCache } from 'shmcache';
import { expect, test, vi } from 'vitest';
import { isSwitchedOn } from '../crash/support/file-edits.js';
import { runCli, startCli, WAIT } from '../support/cli.js';
import { startPeer } from '../support/peers.js';
import { dirOf, openCache } from '../support/segments.js';

const linesOf = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

async function startRecording(cache: ShmCache, ...flags: string[]) {
  const running = startCli(['record', 'test', '--dir', dirOf(cache), ...flags]);
  await vi.waitFor(() => expect(cache.inspect({ sampleBuckets: 0 }).recording).toBeDefined(), WAIT);
  return { ...running, interrupt: () => (running.child.kill('SIGINT'), running.result) };
}

test('it writes the calls of a running app, with no values and only prefixes, until Ctrl-C', async () => {
  const cache = openCache();
  const recording = await startRecording(cache);
  cache.get('user:alice');
  cache.set('user:alice', 'her address', { ttl: 60_000 });
  cache.clear();
  const { stdout, stderr, signal } = await recording.interrupt();

  const [header, ...lines] = linesOf(stdout);
  const { hash } = cache.locate('user:alice');
  expect(header).toMatchObject({
    format: 'shmcache-recording',
    segment: 'test',
    dir: dirOf(cache),
    size: 2 ** 22,
  });
  expect(lines.filter(Array.isArray).map((call) => call.slice(1))).toEqual([
    ['get', hash, 'user:', 10, null, null],
    ['set', hash, 'user:', 10, 11, expect.closeTo(60_000, -4)],
    ['clear', null, null, null, null, null],
  ]);
  expect(lines.at(-1)).toEqual({ time: expect.any(Number), sampleRate: 1, gets: 1, lost: 0, end: true });
  expect(stdout).not.toMatch(/alice|address/);
  expect(stderr).toMatch(/^Recorded 3 calls in .*, on all keys; lost none\.\n$/);
  expect([signal, isSwitchedOn(cache)]).toEqual(['SIGINT', false]);
});

test('--keys keeps whole keys, in a file that only its owner can read', async () => {
  const cache = openCache();
  const output = join(dirOf(cache), 'trace.jsonl.gz');
  writeFileSync(output, 'older');
  chmodSync(output, 0o644);
  const recording = await startRecording(cache, '--keys', '--output', output, '--json');
  cache.get('user:"é"\n');
  const { stdout } = await recording.interrupt();
  expect(JSON.parse(stdout)).toMatchObject({ recorded: 1, lost: 0, sampleRate: 1, output });
  expect(statSync(output).mode & 0o777).toBe(0o600);
  expect(linesOf(gunzipSync(readFileSync(output)).toString()).find(Array.isArray)[3]).toBe('user:"é"\n');
});

test('under load it samples, and says at what rate and what it lost', async () => {
  const cache = openCache();
  const peer = await startPeer(dirOf(cache));
  const recording = await startRecording(cache);
  await peer.run(({ cache }) => {
    for (let index = 0; index < 500_000; index++) cache.get(`key:${index % 50_000}`);
  });
  await vi.waitFor(() => expect(cache.inspect().recording?.sampleRate).toBeLessThan(1), WAIT);
  const { stdout, stderr } = await recording.interrupt();
  const { sampleRate, lost } = linesOf(stdout).at(-1);
  expect(lost).toBeGreaterThan(0);
  expect(stderr).toContain(`on 1 key in ${1 / sampleRate}; lost ${lost.toLocaleString('en')} (`);
});

test('--duration ends it, and --sample fixes its rate', async () => {
  const dir = dirOf(openCache());
  const { status, stdout, stderr } = await runCli(['record', 'test', '--duration=150ms', '--sample=1/10'], {
    dir,
  });
  expect([status, linesOf(stdout).at(-1)]).toMatchObject([0, { sampleRate: 0.1, end: true }]);
  expect(linesOf(stdout).at(-1).time).toBeGreaterThanOrEqual(150);
  expect(stderr).toContain('on 1 key in 10');
});

test.each(['SIGKILL', 'SIGSTOP'] as const)(
  'after %s nothing stays switched on, and another recorder may start',
  async (signal) => {
    const cache = openCache();
    const recording = await startRecording(cache);
    recording.child.kill(signal);
    await vi.waitFor(() => {
      cache.get('key');
      expect(isSwitchedOn(cache)).toBe(false);
    }, WAIT);
    expect((await runCli(['record', 'test', '--duration=1ms'], { dir: dirOf(cache) })).status).toBe(0);
    if (signal === 'SIGKILL') return;

    recording.child.kill('SIGCONT');
    await vi.waitFor(() => expect(isSwitchedOn(cache)).toBe(true), WAIT);
    expect((await recording.interrupt()).stderr).toContain('Recording was off 1 time');
  },
);

test('a reader that leaves ends the recording', async () => {
  const cache = openCache();
  const recording = await startRecording(cache);
  recording.child.stdout.destroy();
  cache.get('key');
  await recording.result;
  expect(isSwitchedOn(cache)).toBe(false);
});

test('a segment that is destroyed ends it with an error, and what was recorded is whole', async () => {
  const cache = openCache();
  const recording = await startRecording(cache);
  cache.get('key');
  await vi.waitFor(() => expect(recording.stdout()).toContain('"get"'), WAIT);
  ShmCache.destroy('test', { dir: dirOf(cache) });
  const { status, stdout, stderr } = await recording.result;
  expect([status, linesOf(stdout).at(-1).end]).toEqual([3, true]);
  expect(stderr).toMatch(/Recorded 1 call[^]*destroyed/);
});

test('a refusal names its cause, and leaves the output as it was', async () => {
  const [busy, old] = [openCache(), openCache({ format: 1 })];
  const { child } = await startRecording(busy);
  const output = join(dirOf(old), 'kept');
  writeFileSync(output, 'kept');
  const refusal = async (cache: ShmCache, ...flags: string[]) => {
    const { status, stderr } = await runCli(['record', 'test', ...flags], { dir: dirOf(cache) });
    return `${status} ${stderr}`;
  };
  expect(await refusal(busy, '-o', output)).toMatch(new RegExp(`^3 .*pid ${child.pid} is recording`));
  expect(await refusal(old, '-o', output)).toMatch(/^3 .*shmcache migrate test/);
  expect(await refusal(old, '-o', old.path)).toMatch(/^2 .*the segment itself/);
  expect(await refusal(old, '--sample', '10')).toMatch(/^2 .*10% or 1\/10/);
  expect(readFileSync(output, 'utf8')).toBe('kept');
});
