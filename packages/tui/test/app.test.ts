// The Ink application over a real segment, driven by keys.
import { readFileSync } from 'node:fs';
import { useStdout } from 'ink';
import { render } from 'ink-testing-library';
import { createElement } from 'react';
import { ShmCache } from 'shmcache';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MonitorApp } from '../../../dist/tui/components/terminal/monitor-app.js';
import { Monitor } from '../../../dist/tui/components/ui/monitor.js';
import { initialState } from '../../../dist/tui/components/ui/state.js';
import { readDetail } from '../../../dist/tui/sample/detail.js';
import { SegmentFollower } from '../../../dist/tui/sample/follower.js';
import { WAIT } from '../../../test/support/cli.js';
import { gate } from '../../../test/support/loaders.js';
import { seededRandom } from '../../../test/support/random.js';
import { openCache, tempDir } from '../../../test/support/segments.js';

const [ENTER, ESCAPE, DOWN, SHIFT_TAB, BACKSPACE] = ['\r', '\x1b', '\x1b[B', '\x1b[Z', '\x7f'];

async function watch(dir: string) {
  const follower = new SegmentFollower('test', { dir });
  const monitor = new Monitor(follower, initialState('overview', 100));
  function App() {
    // The library's terminal has a width, but no height.
    useStdout().stdout.rows = 24;
    return createElement(MonitorApp, { monitor, terminal: { suspend() {}, redraw() {} } });
  }
  const app = render(createElement(App));
  onTestFinished(() => {
    app.unmount();
    follower.close();
  });
  const shows = (...patterns: (string | RegExp)[]) =>
    vi.waitFor(
      () => {
        const frame = app.lastFrame() ?? '';
        for (const pattern of patterns) expect(frame).toMatch(pattern);
        return frame;
      },
      { ...WAIT, interval: 5 },
    );
  await shows('Healthy: idle');
  const press = (keys: string, ...patterns: (string | RegExp)[]) => (
    app.stdin.write(keys),
    shows(...patterns)
  );
  return { follower, shows, press };
}

function filled(options = {}) {
  const dir = tempDir();
  const cache = openCache({ dir, ...options });
  cache.set('user:1', { name: 'Ada' }, { ttl: 3_600_000 });
  cache.set('user:2', 'gone');
  cache.set('漢\x1b[2J', 'line\nbreak\x07'.repeat(20));
  cache.set('image:logo', Buffer.alloc(2000, 'PNG\0'));
  cache.delete('user:2');
  return { dir, cache };
}

test('digits and Tab choose views, ? helps, and + and - set the interval', async () => {
  const { press } = await watch(filled().dir);
  await press('\t', '[2 Zones]');
  await press('6', '[6 Keys]');
  await press('\t', '[1 Overview]');
  await press(SHIFT_TAB, '[6 Keys]');
  await press('?', 'Help', /Space +pause, or go on/);
  await press(ESCAPE, '[Hottest]');
  await press('+++', '+- 1s');
  await press('-', '+- 500ms');
  await press(
    `1${ENTER}`,
    'Nothing needs attention',
    /sets +0 +4 /,
    /format +2, with values of up to 512 KiB/,
  );
});

test('a page of text scrolls to its end and no further', async () => {
  const { press } = await watch(filled().dir);
  await press('?', /─╮\n│ 1-6 /, '↓ more');
  await press('j', /─╮\n│ Tab /);
  expect(await press('G', /An estimate from a sample\. +│\n╰/)).not.toContain('↓ more');
  await press('k', '↓ more');
  await press('g', /─╮\n│ 1-6 /);
});

test('a zone labels the parts of a large value, and Enter on one shows its entry', async () => {
  const dir = tempDir();
  const cache = openCache({ dir });
  cache.set('big', Buffer.alloc(Math.floor(cache.geometry.zoneSize * 0.6), 'PNG\0'));
  const { press } = await watch(dir);
  await press('2', /▸ +\d+ probation ●× /);
  await press(ENTER, /live +big [^]*part 4 of big[^]*part 0 of big/, '1 entry and 5 parts in 6 chunks');
  await press(DOWN, /▸ .* part 4 of big/);
  await press(ENTER, /key +big/, 'stored in parts', /0000 {2}50 4e 47 00 /);
});

test('a large value counts in full among the largest and under its prefix, and shows its tags', async () => {
  const { dir, cache } = filled();
  cache.set('video:1', Buffer.alloc(400 << 10), { tags: ['media', 'odd\n'] });
  const { press } = await watch(dir);
  await press('6s', /▸ video:1 +400 KiB .* parts/);
  await press(ENTER, /tags +"media", "odd\\n"/);
  await press(ESCAPE, '[Largest]');
  await press('s', /▸ video: .* 400 KiB/);
});

test('loads in flight are listed with their key, holder and age', async () => {
  const { dir, cache } = filled();
  const { press, shows } = await watch(dir);
  const load = gate();
  const fetched = cache.fetch('report:7', load.loader);
  await shows(/1 load in flight, the oldest for \d/);
  await press('5', new RegExp(`Loads in flight[^]*report:7 +${process.pid}\\S* .* [\\d.]+m?s │`));
  load.resolve('done');
  await fetched;
  await shows('No loader is running.');
});

test('an object that would hold up the screen is not read for a preview', () => {
  const cache = openCache({ size: '32MiB' });
  cache.set('big', { text: 'x'.repeat(3 << 20) }, { tags: ['t'] });
  const record = vi.spyOn(cache, 'record');
  const { entry } = readDetail(cache, { kind: 'entry', key: 'big' });
  expect(entry).toMatchObject({
    chunk: { type: 'object' },
    tags: ['t'],
    unreadable: expect.stringContaining('too large'),
  });
  expect(record).not.toHaveBeenCalled();
});

test('Enter on a zone shows its stack, and Enter on a chunk its entry', async () => {
  const { press } = await watch(filled().dir);
  await press('2', /▸ +\d+ probation ●× /);
  await press(ENTER, /▸ .* live +image:logo[^]*漢\\x1b\[2J[^]* dead [^]*user:1/, '3 entries in 4 chunks');
  await press(ENTER, 'bytes, 1.95 KiB (2,000 bytes)', /0000 {2}50 4e 47 00 .* PNG\.PNG\./);
  await press(ESCAPE, '1 of 4');
  await press(DOWN, '2 of 4');
  await press(ENTER, String.raw`line\nbreak\x07line`);
  await press(ESCAPE, '2 of 4');
  await press(`jjjj${ENTER}`, "{ name: 'Ada' }", /expires +in (1h00m|59m)/);
});

test('Enter on a chain draws it link by link', async () => {
  const { dir, cache } = filled({ buckets: 64, lockStripes: 1 });
  for (let key = 0; key < 100; key++) cache.set(`k${key}`, key);
  const { press } = await watch(dir);
  const bucket = Number(/▸ +(\d+)/.exec(await press('3', 'all chains'))?.[1]);
  const { entries } = cache.chain(bucket);
  const lengths = Array.from({ length: 64 }, (_, index) => cache.chain(index).entries.length);
  expect(entries.length).toBe(Math.max(...lengths));
  const frame = await press(ENTER, `● bucket ${bucket}`, `${entries.length} links`);
  const drawn = Array.from(frame.matchAll(/│[▸ ] (\S+) +zone (\d+)/g), ([, key, zone]) => [
    key,
    Number(zone),
  ]);
  expect(drawn).toEqual(entries.slice(0, 5).map(({ key, zone }) => [key.replace('\x1b', '\\x1b'), zone]));
});

test('keys are ranked by gets, size and prefix, and can be filtered', async () => {
  const { dir, cache } = filled();
  const random = seededRandom(1);
  for (let get = 0; get < 20_000; get++) cache.get(random(5) > 0 ? 'user:1' : 'image:logo');
  const { press } = await watch(dir);
  await press('6', /▸ user:1 .*\n.* image:logo /);
  await press('s', /▸ image:logo +1\.95 KiB/);
  await press('/USq', 'Filter: USq', 'No key matches');
  await press(BACKSPACE, /▸ user:1 /, '1 of 1');
  await press(ENTER, '/US  ');
  await press(ESCAPE, '1 of 3');
  await press('s', /▸ image: /);
  await press(ENTER, '/image:', '1 of 1');
});

test('a pause holds the screen still while sampling goes on', async () => {
  const { dir, cache } = filled();
  const { press, shows, follower } = await watch(dir);
  const paused = await press(' ', 'PAUSED', '3 entries');
  cache.set('later', 1);
  await vi.waitFor(() => expect(follower.snapshot.stats.entries).toBe(4), WAIT);
  expect(await shows()).toBe(paused);
  await press(' ', '4 entries');
});

test('looking at everything changes no byte of the segment', async () => {
  const { dir, cache } = filled();
  const before = readFileSync(cache.path);
  const { press } = await watch(dir);
  await press(`2${ENTER}${ENTER}`, 'Preview');
  await press(`3${ENTER}${ENTER}`, 'Preview');
  await press(`45${ENTER}`, `Counters of pid ${process.pid}`);
  await press(`6s${ENTER}`, 'Preview');
  expect(readFileSync(cache.path).equals(before)).toBe(true);
});

test('a destroyed segment is reported, and its successor followed', async () => {
  const { dir, cache } = filled();
  const { press, shows } = await watch(dir);
  await press(`2G${ENTER}`, 'This zone is empty');
  cache.close();
  ShmCache.destroy('test', { dir });
  await shows('PROBLEM: the segment was destroyed');
  openCache({ dir, size: '2MiB', zoneSize: '128KiB' }).set('new', 1);
  await shows('the segment was replaced', '2 MiB', '1 entry', 'This zone cannot be read now');
});
