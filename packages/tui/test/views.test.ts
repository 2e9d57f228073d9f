import fc from 'fast-check';
import { renderToString } from 'ink';
import { createElement } from 'react';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { Frame } from '../../../dist/tui/components/ui/frame.js';
import { BINDINGS } from '../../../dist/tui/components/ui/keymap.js';
import { Monitor } from '../../../dist/tui/components/ui/monitor.js';
import { initialState, type Model } from '../../../dist/tui/components/ui/state.js';
import { binsOf } from '../../../dist/tui/components/views/chains.js';
import { groupByPrefix } from '../../../dist/tui/components/views/prefixes.js';
import { VIEW_NAMES, type ViewName } from '../../../dist/tui/components/views/view.js';
import { ThemeContext } from '../../../dist/tui/components/widgets/theme-context.js';
import { chunk, counters, FakeSegment, held, holder, LARGE, SMALL, zones } from './support/fixtures.js';

const ODD = '\u0301漢字😀\x1b[2J\n';
const TOOLS = {
  migration: {
    phase: 'copying',
    size: 1 << 30,
    entriesSeen: 1000,
    entries: 4000,
    startedAt: Date.now(),
    migrator: holder(3),
  },
  recording: { recorder: holder(4), sampleRate: 1 / 16, lost: 12 },
} as const;

function busySegment(name = 'job') {
  const segment = new FakeSegment();
  const odd = holder(2, { title: name, thread: 3 });
  segment.entries.unshift(chunk(`${name}:${name.repeat(30)}`));
  segment.locks = () => [held({ holder: odd, waiters: [holder(1)] })];
  segment.rest = {
    namedLocks: [{ name, state: 'REVOKING', inUse: true, token: 41, owner: odd, queue: [holder(1)] }],
    loads: [{ key: name, holder: odd, age: 2500 }],
  };
  segment.counters.loads = 1;
  segment.advance(0);
  return segment;
}

function draw(model: Model, terminal = SMALL, ascii = false) {
  const frame = createElement(Frame, { model, terminal, onMoveCursor() {} });
  const themed = createElement(ThemeContext, { value: { styling: 'none', ascii } }, frame);
  return renderToString(themed, { columns: terminal.width });
}

function frameOf(segment: FakeSegment, view: ViewName, size = SMALL) {
  const snapshot = segment.advance(1000, { hits: 900, misses: 100, sets: 50, lockWaits: 4 });
  return draw({ ui: initialState(view), snapshot, detail: {} }, size);
}

test.for(VIEW_NAMES)('%s has the segment, the verdict and the key bar in view', (view) => {
  const rows = frameOf(busySegment(), view).split('\n');
  expect(rows[0]).toContain('app · 32 MiB · age 2h05m · 1 attached');
  expect(rows[1]).toContain('PROBLEM: bucket lock 7 held for 1s by pid 5000002 thread 3, 1 waiting');
  expect(rows[2]?.toLowerCase()).toContain(`${view}]`);
  expect(rows[22]).toMatch(/Space pause +\+- 1s +\? help +q quit$/);
});

test('the overview has it all on 80x24, and more on a larger screen', () => {
  const small = frameOf(busySegment(), 'overview');
  for (const part of ['Ring', 'Chains', 'Locks', 'Processes', 'evictions', 'expirations']) {
    expect(small).toContain(part);
  }
  expect(small).toMatch(/hit ratio +90\.0% .* lifetime 90\.0%/);
  expect(small).toMatch(/gets +1\.00k _+▇/);
  expect(small).not.toContain('Hot keys');
  expect(frameOf(busySegment(), 'overview', LARGE)).toContain('Hot keys');
});

test('the overview tells stress workers apart, and gives hot keys the rows that processes leave', () => {
  const segment = new FakeSegment();
  const titles = ['shmcache stress 1', 'shmcache stress 12', 'storefront-worker-7'];
  const holders = titles.map((title, slot) => holder(slot, { title, pid: 90_000 + slot }));
  segment.locks = () => [held({ holder: holders[1] })];
  segment.rest = {
    attachments: holders.map((one) => ({ ...one, attachedAt: 1, counters: counters() })),
    hotKeys: Array.from({ length: 30 }, (_, rank) => ({ key: `hot:${rank}`, samples: 1, share: 0.01 })),
  };
  expect(frameOf(segment, 'overview')).toMatch(/ stress 1 [^]* stress 12 [^]* storefron…7 /);
  const large = frameOf(segment, 'overview', LARGE);
  expect(large).toMatch(/bucket lock 7 +90001 shmcache stress 12 /);
  expect(large).toMatch(/storefront-worker-7 .*\n.*╯\n/);
  expect(large.match(/hot:\d+/g)?.length).toBeGreaterThanOrEqual(8);
});

function segmentWith(titles: string[]) {
  const segment = new FakeSegment();
  const holders = titles.map((title, slot) => holder(slot, { title }));
  segment.locks = () => [held({ holder: holders[0] })];
  segment.rest = { attachments: holders.map((one) => ({ ...one, attachedAt: 1, counters: counters() })) };
  return segment;
}

const workers = (count: number) => Array.from({ length: count }, (_, index) => `web-${index + 1}`);

test('the overview has room for four workers at 80x24, and for a long title of a holder at 160x50', () => {
  expect(frameOf(segmentWith(workers(4)), 'overview')).toMatch(/web-4 [^]*bucket lock 7 /);
  const title = 'node /srv/storefront/dist/server.js';
  expect(frameOf(segmentWith([title]), 'overview', LARGE)).toMatch(new RegExp(`lock 7 +5000000 ${title} `));
});

test("a process's counters give way to a long list of processes", () => {
  expect(frameOf(segmentWith(workers(24)), 'processes', LARGE)).toMatch(/web-24 [^]*Counters of/);
  expect(frameOf(segmentWith(workers(40)), 'processes', LARGE)).toContain('web-40 ');
});

test('the locks view names holders, waiters, takeovers and named locks', () => {
  const frame = frameOf(busySegment(), 'locks');
  expect(frame).toMatch(/bucket lock 7 +5000002\/3 job +1s +100% +1: 5000001/);
  expect(frame).toMatch(/ring lock +1\.20k +2 /);
  expect(frame).toMatch(/job +REVOKING 1s +5000002\/3 job +1: 5000001/);
});

test('the processes view gives rates, hit ratio, waits and liveness', () => {
  expect(frameOf(busySegment(), 'processes')).toMatch(/5000001 web-1 +alive +1\.00k +50 +90\.0% +4 /);
  const segment = new FakeSegment();
  segment.rest = { attachments: [{ ...holder(1, { alive: false }), attachedAt: 1, counters: counters() }] };
  expect(frameOf(segment, 'processes')).toMatch(/0 attachments, 1 dead[^]*web-1 +dead/);
});

test('a migration and a recorder get a row each, and the view gives way', () => {
  const segment = Object.assign(new FakeSegment(), { rest: TOOLS });
  const rows = frameOf(segment, 'overview').split('\n');
  expect(rows[2]).toMatch(/^Migrating: to 1 GiB, copying ▇+·+ 25% of 4\.00k · \S+ · pid 5000003$/);
  expect(rows[3]).toBe('Recording: 6.3% of the keys, 12 calls lost · pid 5000004');
  expect(rows[22]).toContain('q quit');
});

test('figures from a sample are labelled, and exact ones are not', () => {
  const segment = new FakeSegment();
  expect(frameOf(segment, 'chains')).not.toContain('~');
  expect(frameOf(segment, 'keys', LARGE)).toMatch(/user: .* 256 B +2 /);
  segment.sampled = segment.entries;
  expect(frameOf(segment, 'chains')).toContain('~ estimated from 100 chains');
  expect(frameOf(segment, 'keys', LARGE)).toMatch(/user: .* ~2\.50 KiB +~20 /);
});

test('chain lengths stand beside the Poisson distribution, however full the table', () => {
  const buckets = { count: 100, sampled: 100, loadFactor: 1, histogram: [40, 30, 20, 10], longest: [] };
  expect(binsOf(buckets, 3)).toMatchObject([
    { label: '0', observed: 0.4, uniform: expect.closeTo(1 / Math.E) },
    { label: '1', observed: 0.3, uniform: expect.closeTo(1 / Math.E) },
    { label: '2+', observed: 0.3, uniform: expect.closeTo(1 - 2 / Math.E) },
  ]);
  expect(binsOf({ ...buckets, loadFactor: 1e12 }, 3).at(-1)?.label).toBe('18+');
  const crowded = binsOf({ ...buckets, loadFactor: 1000, histogram: Array(1050).fill(1) }, 10);
  expect(crowded.at(-1)?.label).toBe('963+');
  expect(crowded.at(-1)?.uniform).toBeCloseTo(0.88, 2);
});

test('prefixes end at the first separator after the filter', () => {
  const keys = {
    hottest: [],
    largest: [],
    scale: 1,
    sample: ['a:b:1', 'a:b:2', 'a:c', 'plain'].map((key) => chunk(key)),
  };
  const groups = (filter: string) =>
    groupByPrefix(keys, filter).map(({ prefix, entries }) => [prefix, entries]);
  expect(groups('')).toEqual([
    ['a:', 3],
    ['', 1],
  ]);
  expect(groups('a:')).toEqual([
    ['a:b:', 2],
    ['a:', 1],
  ]);
});

test('after any keys, on any size, a frame fits the screen, has whole borders and holds no control character', () => {
  const segment = busySegment(ODD);
  const [entry = chunk('')] = segment.entries;
  const zone = { ...zones(8)[1]!, chunks: [entry, chunk('', { state: 'dead', type: undefined })] };
  const detail = {
    zone,
    chain: segment.chain(5),
    entry: {
      ...segment.locate(entry.key),
      chunk: entry,
      tags: [ODD],
      preview: [entry.key],
      unreadable: undefined,
    },
  };
  const snapshot = segment.advance(1000, { hits: 5 });
  const source = { snapshot, sample: () => snapshot, pollLocks() {}, detail: () => detail };
  const key = fc.oneof(fc.constant('enter'), fc.constantFrom('漢', ...BINDINGS.flatMap(({ keys }) => keys)));
  const size = fc.oneof(
    fc.record({ width: fc.integer({ min: 1, max: 70 }), height: fc.integer({ min: 1, max: 20 }) }),
    {
      arbitrary: fc.record({
        width: fc.integer({ min: 64, max: 170 }),
        height: fc.integer({ min: 18, max: 52 }),
      }),
      weight: 4,
    },
  );
  fc.assert(
    fc.property(
      fc.constantFrom(...VIEW_NAMES),
      fc.array(key, { maxLength: 4 }),
      size,
      fc.boolean(),
      fc.boolean(),
      (view, keys, terminal, ascii, hasTools) => {
        const monitor = new Monitor(
          { ...source, snapshot: { ...snapshot, ...(hasTools && TOOLS) } },
          initialState(view),
        );
        for (const name of keys.filter((name) => !'+=-'.includes(name))) monitor.press(name, terminal);
        const frame = draw(monitor.model, terminal, ascii);
        const rows = frame.split('\n');
        expect(rows).toHaveLength(Math.max(1, terminal.height - 1));
        expect(rows.join('')).not.toMatch(ascii ? /[^ -~]|NaN|undefined/ : /\p{C}|NaN|undefined/u);
        for (const row of rows) expect(stringWidth(row), frame).toBeLessThan(Math.max(2, terminal.width));
        if (terminal.width < 64 || terminal.height < 18) return;
        const body = rows.slice(hasTools ? 5 : 3, -1);
        expect(body.map((row) => stringWidth(row))).toEqual(body.map(() => terminal.width - 1));
        expect(body.join('\n')).toMatch(ascii ? /^([+|].*[+|](\n|$))+$/ : /^╭.*╮\n([╭│╰].*[╮│╯]\n)+╰.*╯$/);
      },
    ),
    { seed: 5, numRuns: 80 },
  );
});
