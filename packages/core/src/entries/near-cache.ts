// Decoded values kept in this process, and checked against shared memory on every hit.
//
// Whatever changes a key (a set, a delete, an eviction, a move, a clear) moves its stripe's sequence number. So
// while that number stands, a hit is two loads from the mapping. Once it has moved, or for an entry that can
// expire, the engine is asked whether the version is still the same, which still saves decoding.
import type { Connection, Observer } from '../segment/connection.js';
import { freezeIfPlain } from './freeze.js';
import { native, NO_VERSION, ReadMode, Register, register, Stored, storedType } from '../native/addon.js';
import { read } from './reader.js';
import { decode } from '../codec/values.js';

const MAX_HEAT = 3;
/** One hit in so many goes to the engine anyway, which samples hot keys and notices a file that was moved. */
const ENGINE_HIT_MASK = 255;
/** Elsewhere a plain load may pass this thread's earlier write. Atomics.load costs as much as the rest of a hit. */
const LOADS_ARE_ORDERED = process.arch === 'x64';
const NO_WORDS = new Int32Array(0);

interface Entry {
  readonly key: string;
  readonly value: unknown;
  readonly version: number;
  /** Where in `words` the sequence lies, or 0 while the engine must be asked. */
  at: number;
  low: number;
  high: number;
  used: boolean;
  /** Its index in the ring. */
  place: number;
}

export class NearCache implements Observer {
  readonly #connection: Connection;
  readonly #max: number;
  readonly #entries = new Map<string, Entry>();
  /** Eviction is CLOCK. */
  readonly #ring: Entry[] = [];
  #hand = 0;
  #words: Int32Array = NO_WORDS;
  #mapped = false;
  #stateAt = 0;
  #destroyed = 0;
  #hitsAt = 0;

  constructor(connection: Connection, max: number) {
    this.#connection = connection;
    this.#max = max;
    connection.observers.push(this);
  }

  get(key: string): unknown {
    const entry = this.#entries.get(key);
    if (entry !== undefined && entry.at !== 0) {
      const words = this.#words;
      if (
        (LOADS_ARE_ORDERED ? words[entry.at] : Atomics.load(words, entry.at)) === entry.low &&
        words[entry.at + 1] === entry.high &&
        words[this.#stateAt] !== this.#destroyed
      ) {
        // The counter is our own attachment's. Leaving every carry to the engine keeps this to one store.
        const hits = words[this.#hitsAt] as number;
        if ((hits & ENGINE_HIT_MASK) !== ENGINE_HIT_MASK) {
          words[this.#hitsAt] = hits + 1;
          entry.used = true;
          return entry.value;
        }
      }
    }
    return this.#ask(key, entry);
  }

  onDetached(): void {
    this.#entries.clear();
    this.#ring.length = 0;
    this.#words = NO_WORDS;
    this.#mapped = false;
  }

  #ask(key: string, known: Entry | undefined): unknown {
    const connection = this.#connection;
    const raw = read(connection, key, ReadMode.Get, known?.version ?? NO_VERSION);
    const type = storedType();
    if (type !== Stored.None && raw === undefined && known !== undefined) {
      known.used = true;
      Object.assign(known, this.#sequenceRead());
      return known.value;
    }
    this.#forget(key);
    if (type === Stored.None) return undefined;

    const { epoch } = connection;
    const version = register(Register.Version);
    const { at, low, high } = this.#sequenceRead();
    const value = decode(raw, type, connection.codec);
    if (freezeIfPlain(value) && epoch === connection.epoch) {
      this.#keep({ key, value, version, at, low, high, used: false, place: 0 });
    }
    return value;
  }

  /** Until the shared entry is as warm as it gets, hits go to the engine, which is what keeps it from eviction. */
  #sequenceRead(): Pick<Entry, 'at' | 'low' | 'high'> {
    if (!this.#mapped) this.#map();
    const { firstSequence, stripeBytes } = this.#connection.description.offsets;
    const direct =
      this.#words !== NO_WORDS && register(Register.TtlMs) === 0 && register(Register.Heat) === MAX_HEAT;
    return {
      at: direct ? (firstSequence + register(Register.Stripe) * stripeBytes) >> 2 : 0,
      low: register(Register.SequenceLow) | 0,
      high: register(Register.SequenceHigh) | 0,
    };
  }

  #map(): void {
    const buffer = native.sharedWords(this.#connection.handle);
    const { state, destroyed, nearHits } = this.#connection.description.offsets;
    this.#words = buffer === undefined ? NO_WORDS : new Int32Array(buffer);
    this.#stateAt = state >> 2;
    this.#destroyed = destroyed | 0;
    this.#hitsAt = nearHits >> 2;
    this.#mapped = true;
  }

  #keep(entry: Entry): void {
    const ring = this.#ring;
    this.#forget(entry.key); // a serializer that reads the cache may have brought it in
    entry.place = ring.length < this.#max ? ring.length : this.#evict();
    ring[entry.place] = entry;
    this.#entries.set(entry.key, entry);
  }

  /** Returns the place that it has freed. */
  #evict(): number {
    for (;;) {
      this.#hand = (this.#hand + 1) % this.#max;
      const entry = this.#ring[this.#hand] as Entry;
      if (!entry.used && this.#entries.delete(entry.key)) return this.#hand;
      entry.used = false;
    }
  }

  #forget(key: string): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    const last = this.#ring.pop() as Entry;
    if (last !== entry) this.#ring[(last.place = entry.place)] = last;
  }
}
