// The monitor is needed most when a process has stopped in the middle of a write.
import { constants } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SegmentFollower } from '../../../dist/tui/sample/follower.js';
import { WAIT } from '../../../test/support/cli.js';
import { startPeer } from '../../../test/support/peers.js';
import { openCache, tempDir } from '../../../test/support/segments.js';
import { CHECKED_ADDON, processState } from '../../../test/support/system.js';
import { openTerminal } from '../../../test/support/tmux.js';

async function startWriter(dir: string) {
  vi.stubEnv('SHMCACHE_ADDON', CHECKED_ADDON);
  const starting = startPeer(dir);
  vi.unstubAllEnvs();
  const writer = await starting;
  /** Overwrites `key`, and stops after that many changes to shared memory: with 0, not at all. */
  const write = (stopAtStep: number) =>
    writer.run(
      ({ cache, native }, step, signal) => {
        native.signalAtStep(step, signal, '');
        cache.set('key', 'new');
        return JSON.parse(native.stepsTaken()).length;
      },
      stopAtStep,
      constants.signals.SIGSTOP,
    ) as Promise<number>;
  const stopped = () =>
    vi.waitFor(() => expect(processState(writer.pid)).toBe('T'), {
      ...WAIT,
      interval: 2,
    });
  await write(0);
  return { ...writer, write, stopped, steps: await write(0) };
}

test('snapshots and details come at whichever step a writer stops', async () => {
  const dir = tempDir();
  openCache({ dir }).setMany([
    ['key', 'old'],
    ['bystander', 'the longest'],
  ]);
  const writer = await startWriter(dir);
  const follower = new SegmentFollower('test', { dir });
  onTestFinished(() => follower.close());
  const previews = new Set<string | undefined>();
  for (let step = 1; step <= writer.steps; step++) {
    const written = writer.write(step);
    await writer.stopped();
    const { attachments, keys } = follower.sample('');
    expect(attachments.filter(({ stopped }) => stopped)).toMatchObject([{ pid: writer.pid }]);
    expect(keys.largest[0]?.key).toBe('bystander');
    const { entry } = follower.detail({ kind: 'entry', key: 'key' });
    previews.add(entry?.unreadable?.includes(`${writer.pid}`) ? 'names the holder' : entry?.preview[0]);
    process.kill(writer.pid, 'SIGCONT');
    await written;
  }
  expect(previews).toEqual(new Set(['new', 'names the holder']));
});

test('the screen names a stopped holder and its waiter, then the takeover', async (context) => {
  const dir = tempDir();
  const cache = openCache({ dir });
  cache.set('key', 'old');
  const [holder, waiter] = await Promise.all([startWriter(dir), startPeer(dir, { lockTimeout: 60_000 })]);
  void holder.write(Math.ceil(holder.steps / 2));
  await holder.stopped();
  const waited = waiter.run(({ cache }) => void cache.set('key', 'last'));

  const terminal = openTerminal(context, { dir });
  terminal.run('shmcache top --view locks --interval 100ms');
  const lock = `bucket lock ${cache.locate('key').stripe}`;
  await terminal.shows(
    new RegExp(`PROBLEM: ${lock} held for \\S+ by pid ${holder.pid} \\(stopped\\), 1 waiting`),
    new RegExp(`${lock} +stopped ${holder.pid} .* 100% +1: ${waiter.pid}`),
  );
  await holder.kill();
  await waited;
  await terminal.shows('Warning: 1 lock taken over from dead holders', 'takeovers 1');
});
