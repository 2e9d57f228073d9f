// Traces from text, read and replayed in this process.

import { analyze } from '../../dist/cli/replay/analysis.js';
import { loadTrace } from '../../dist/cli/replay/load.js';
import { openTrace } from '../../dist/cli/trace/trace.js';
import { tempDir } from './segments.js';

const GIB = 2 ** 30;

function open(texts: string | string[], options: object, chunkBytes: number) {
  const sources = [texts].flat().map((text, index) => {
    async function* bytes() {
      const whole = Buffer.from(text);
      for (let at = 0; at < whole.length; at += chunkBytes) yield whole.subarray(at, at + chunkBytes);
    }
    return { name: index === 0 ? 'trace' : `trace${index + 1}`, bytes: bytes() };
  });
  return openTrace(sources, options);
}

/** Each column of the requests whole, and how they were read. Lines are cut across chunks. */
export async function readTrace(texts: string | string[], options = {}) {
  const trace = await open(texts, options, 700);
  const columns: Record<string, unknown[]> = {};
  for await (const batch of trace.batches) {
    for (const [name, column] of Object.entries(batch)) columns[name] = (columns[name] ?? []).concat(column);
  }
  return { columns, ...trace.reading() };
}

/** The report of `shmcache replay --json`. The options are those of reading, loading and analyzing. */
export async function replayTrace(texts: string | string[], options = {}) {
  const trace = await open(texts, options, 65_536);
  const loaded = await loadTrace(trace, { memoryBytes: GIB, ...options });
  return analyze(trace.name, loaded, {
    lruEntries: [],
    dir: tempDir(),
    segmentBytes: GIB,
    signal: new AbortController().signal,
    onProgress: () => {},
    ...options,
  });
}

/** Skewed, and the same every time. */
export function skewedKeys(requests: number, keys: number): string[] {
  let state = 1;
  return Array.from({ length: requests }, () => {
    state = (state * 48_271) % 2_147_483_647;
    return `k${Math.floor((state / 2_147_483_647) ** 3 * keys)}`;
  });
}
