import fc from 'fast-check';
import { expect, test } from 'vitest';
import { drawCurve } from '../../../dist/cli/replay/curve.js';
import { ExactLru } from '../../../dist/cli/replay/exact-lru.js';
import { TraceClock } from '../../../dist/cli/replay/trace-clock.js';

const KEYS = 12;
const keyId = fc.nat(KEYS - 1);

test('the exact LRU agrees with a list kept in order of use', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('get', 'has', 'set', 'set', 'delete'), keyId), {
    size: 'large',
  });
  const property = fc.property(fc.nat(KEYS), steps, (capacity, calls) => {
    const lru = new ExactLru(capacity, KEYS);
    let list: number[] = [];
    for (const [call, id] of calls) {
      const held = list.includes(id);
      const others = list.filter((other) => other !== id);
      expect(lru[call](id)).toBe(call === 'get' || call === 'has' ? held : undefined);
      if (call === 'delete') list = others;
      if (call === 'set' || (call === 'get' && held)) list = [id, ...others].slice(0, capacity);
    }
  });
  fc.assert(property, { seed: 1 });
});

test("the trace's clock expires each key at its latest deadline, and never runs back", () => {
  const step = fc.record({ id: keyId, ttl: fc.nat(30), jump: fc.constantFrom(-3, 0, 1, 1, 2, 5, 1e6) });
  const property = fc.property(fc.array(step, { size: 'large' }), (steps) => {
    const live = new Set<number>();
    const clock = new TraceClock(KEYS, (id) => live.delete(id));
    const deadlines = new Map<number, number>();
    let now = 0;
    for (const { id, ttl, jump } of steps) {
      live.add(id);
      clock.schedule(id, ttl);
      deadlines.set(id, ttl === 0 ? Infinity : now + ttl);
      clock.advanceTo(now + jump);
      now = Math.max(now, now + jump);
      expect([...live].sort()).toEqual(
        [...deadlines.keys()].filter((each) => deadlines.get(each) > now).sort(),
      );
    }
  });
  fc.assert(property, { seed: 1 });
});

test('the curve puts each mark at its size and miss ratio', () => {
  const points = (...ratios) => ratios.map((missRatio, index) => ({ size: 2 ** (20 + index), missRatio }));
  const series = [
    { name: 'fifo', mark: 'f', points: points(0.4, 0.3, 0.1) },
    { name: 'exact LRU', mark: 'L', points: points(0.3, 0.2, 0.1) },
  ];
  const [legend, ...lines] = drawCurve(series, 60);
  const ticks = [...lines.at(-2).matchAll(/-\+/g)].map((tick) => tick.index + 1);
  const marksAt = (label) => ticks.map((x) => lines.find((line) => line.includes(label))[x] ?? ' ').join('');
  expect(['40.0%', '30.0%', '20.0%', '10.0%'].map(marksAt)).toEqual(['f  ', 'Lf ', ' L ', '  #']);
  expect(legend).toMatch(/f fifo +L exact LRU +# several/);
  expect(lines.at(-1)).toMatch(/1 MiB +2 MiB +4 MiB$/);
  expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(60);
});
