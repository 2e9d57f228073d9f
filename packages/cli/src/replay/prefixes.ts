// Which part of an application a key belongs to, and what each part misses and takes.

import { ownCopy } from '../trace/key-watch.js';
import { isGet } from '../trace/requests.js';
import type { Sample } from './sample.js';

/** What one replay did with the keys of each prefix, in the sample. */
export type PrefixTallies = Map<string, { misses: number; heldBytes: number }>;

export interface PrefixResult {
  /** `""` for the keys without one, and `"*"` for all those past the first thousand prefixes. */
  prefix: string;
  keys: number;
  /** Not for a sample, in which a few hot keys decide it. */
  gets: number | undefined;
  misses: number;
  /** Of all its keys and values. */
  bytes: number;
  /** Of those that the segment held at the end. */
  heldBytes: number;
}

export const OTHER_PREFIXES = '*';
const MAX_PREFIXES = 1000;
/** A URL's first folder, or else all up to the first colon. */
const PREFIX = /^(?:https?:\/\/[^/]*|[\w.-]+\.[a-z]+(?=\/))?\/(?:[^/?]*\/)?|^[^:]*:/;

export class Prefixes {
  readonly #known = new Map<string, string>([['', '']]);

  /** Equal prefixes are one string. */
  of(key: string): string {
    const prefix = PREFIX.exec(key)?.[0] ?? '';
    const known = this.#known.get(prefix);
    if (known !== undefined) return known;
    if (this.#known.size > MAX_PREFIXES) return OTHER_PREFIXES;
    const copy = ownCopy(prefix);
    this.#known.set(copy, copy);
    return copy;
  }
}

/** For the whole trace, by falling misses. */
export function prefixResults({ keys, requests, rate }: Sample, tallies: PrefixTallies): PrefixResult[] {
  const gets = new Uint32Array(keys.length);
  for (let index = 0; index < requests.length; index++) {
    const keyId = requests.keyIds[index] ?? 0;
    if (isGet(requests.operationAt(index))) gets[keyId] = (gets[keyId] ?? 0) + 1;
  }
  const totals = new Map<string, { keys: number; gets: number; bytes: number }>();
  keys.forEach(({ prefix, keyBytes, valueBytes }, id) => {
    const total = totals.get(prefix) ?? { keys: 0, gets: 0, bytes: 0 };
    total.keys++;
    total.gets += gets[id] ?? 0;
    total.bytes += keyBytes + valueBytes;
    totals.set(prefix, total);
  });
  const results = [...totals].map(([prefix, total]) => {
    const { misses = 0, heldBytes = 0 } = tallies.get(prefix) ?? {};
    const whole = (count: number): number => Math.round(count / rate);
    return {
      prefix,
      keys: whole(total.keys),
      gets: rate === 1 ? total.gets : undefined,
      misses: whole(misses),
      bytes: whole(total.bytes),
      heldBytes: whole(heldBytes),
    };
  });
  return results.sort((a, b) => b.misses - a.misses || b.bytes - a.bytes);
}
