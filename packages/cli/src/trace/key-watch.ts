import { formatCount, quote } from '@shmcache/tui/format';
import { Operation, type Requests } from './requests.js';

const KEYS_SHOWN = 3;
const MAX_KEYS_WATCHED = 65_536;
/** As few as there are status codes, methods or log levels. */
const FEW_KEYS = 10;
const MANY_REQUESTS = 1000;
const REMEDY = 'Check that the keys shown are keys; --key-column chooses others.';

/** Looks at the keys that pass for signs that they are something else. It costs nothing once it has seen enough. */
export class KeyWatch {
  readonly firstKeys: string[] = [];
  requests = 0;
  readonly #seen = new Set<string>();
  #hasRepeat = false;

  watch({ keys, labels, keyBytes, operations }: Requests): void {
    this.requests += keys.length;
    for (const [index, key] of keys.entries()) {
      if (this.#hasRepeat && this.#seen.size > FEW_KEYS) return;
      if (operations?.[index] === Operation.clear) continue;
      if (this.#seen.has(key)) this.#hasRepeat = true;
      else if (this.#seen.size < MAX_KEYS_WATCHED) {
        this.#seen.add(ownCopy(key));
        const label = labels?.[index] ?? key;
        const isCut = labels && Buffer.byteLength(label) < (keyBytes?.[index] ?? 0);
        if (this.firstKeys.length < KEYS_SHOWN) this.firstKeys.push(isCut ? `${label}…` : label);
      }
    }
  }

  /** `areCertain` where the layout leaves no doubt of what the key is. */
  warnings(areCertain: boolean): string[] {
    const { size } = this.#seen;
    const doubt = (sign: string): string[] => [areCertain ? `${sign}.` : `${sign}. ${REMEDY}`];
    if (this.requests < 2) return [];
    if (!this.#hasRepeat) {
      const sawAll = size < MAX_KEYS_WATCHED;
      return doubt(
        sawAll
          ? 'No key repeats, so no cache can help'
          : `None of the first ${formatCount(size)} keys repeats`,
      );
    }
    if (size === 1) return doubt(`Every request is for one key, ${quote(this.firstKeys[0] ?? '')}`);
    return size <= FEW_KEYS && this.requests >= MANY_REQUESTS ? doubt(`There are only ${size} keys`) : [];
  }
}

/** A key is a slice of the text around it, and would keep all of that alive. */
export function ownCopy(key: string): string {
  return structuredClone(key);
}
