import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { CommandError } from '../../dist/cli/errors/command-error.js';
import { InputError } from '../../dist/cli/input/text.js';
import { loadTrace } from '../../dist/cli/replay/load.js';
import { openTrace } from '../../dist/cli/trace/trace.js';
import { fuzz } from './mutations.js';

const rows = (row: (n: number, key: string) => string) =>
  Array.from({ length: 6 }, (_, n) => row(n, `user:${n % 3}`)).join('\n');
const call = (n: number) => ['get', 'set', 'get', 'get', 'delete', 'get'][n];

const RECORDING_HEADER = {
  ...{ format: 'shmcache-recording', version: 1, segment: 'app', size: 1 << 20, policy: 's3fifo' },
  ...{ startedAt: '2026-03-02T12:00:00.000Z', sampleRate: 1 },
  columns: ['time', 'op', 'id', 'key', 'keyBytes', 'valueBytes', 'ttl'],
};

/** One of each layout. */
const TRACES = [
  rows((_, key) => key),
  `time,op,key,size,ttl\n${rows((n, key) => `2026-03-02T12:00:0${n}Z,${call(n)},"${key}",100,60`)}`,
  `key\top_count\tsize\n${rows((n, key) => `${key}\t${n + 1}\t100`)}`,
  rows((n, key) => `${n},${key},6,100,1,${call(n)},60`),
  rows((n, key) => JSON.stringify({ time: 1.8e12 + n, msg: `cache ${call(n)}`, cache: { key }, size: 9 })),
  rows((n, key) => `time=2026-03-02T12:00:0${n}Z op=${call(n)} key="${key}" size=100 ttl_ms=500`),
  rows((n, key) => `192.0.2.1 - - [02/Mar/2026:12:00:0${n} +0100] "GET /${key} HTTP/1.1" 200 512 "-" "curl"`),
  rows(
    (n, key) =>
      `180000000${n}.5 [0 lua] ${n % 3 ? `"mget" "${key}" "\\xff"` : `"set" "${key}" "v" "EX" "9"`}`,
  ),
  rows(
    (n, key) => `ts=180000000${n}.5 gid=${n} type=item_get key=${key} status=found clsid=1 cfd=9 size=100`,
  ),
  [
    JSON.stringify(RECORDING_HEADER),
    rows((n) => JSON.stringify([n, call(n), `${n % 3}`.repeat(16), 'user:', 6, 100, 60_000])),
    JSON.stringify({ time: 9, sampleRate: 1, gets: 4, lost: 0, end: true }),
  ].join('\n'),
].map((text) => Buffer.from(text));

async function read(...files: Buffer[]) {
  const sources = files.map((text) => ({
    name: 'trace',
    bytes: (async function* () {
      yield text;
    })(),
  }));
  return loadTrace(await openTrace(sources, {}), { memoryBytes: 64 << 20 });
}

test('each sample is read whole, and as a layout of its own', async () => {
  const readings = await Promise.all(TRACES.map(async (trace) => (await read(trace)).reading));
  expect(readings.flatMap(({ skipped }) => skipped)).toEqual([]);
  expect(new Set(readings.map(({ layout }) => layout)).size).toBe(TRACES.length);
});

fuzz('a damaged trace is refused with a reason, or gives figures that are numbers', 500, () => [
  TRACES.flatMap((trace) => [
    (damage) => [damage(trace)],
    (damage) => [trace, damage(trace)],
    (damage) => [damage(gzipSync(trace))],
  ]),
  async (filesOf, damage) => {
    let loaded;
    try {
      loaded = await read(...filesOf(damage));
    } catch (error) {
      if (!(error instanceof CommandError || error instanceof InputError)) throw error;
      return false;
    }
    const { totals, recording, sample } = loaded;
    const { durationMs = 0, missRatio = 0, lostShare = 0 } = recording ?? {};
    for (const figure of [...Object.values(totals), sample.rate, durationMs, missRatio, lostShare])
      assert.ok(figure >= 0 && figure < Infinity, `${figure} in ${JSON.stringify({ totals, recording })}`);
    assert.ok(totals.gets > 0 && totals.keys > 0);
    return true;
  },
]);
