// Decoded values kept in this process, and checked against shared memory on every hit.
//
// Whatever changes a key (a set, a touch, a delete, an eviction, a move, a clear) moves its stripe's sequence number.
// So while that number stands, a hit is a few loads from the mapping, and for an entry that can expire a reading of
// the engine's clock. None of JavaScript's clocks would do: they stop in a suspend, or can be set or faked. Once the
// number has moved, the engine is asked whether the version is still the same, which still saves decoding.
// An invalidation moves no sequence, so for an entry with tags the tick of the latest one has to stand too.
import { decode } from '../codec/values.js';
import { native, NO_VERSION, type Raw, Register, register, Stored, storedType } from '../native/addon.js';
import { checkString } from '../options/arguments.js';
import type { Connection, Observer } from '../segment/connection.js';
import { freezeIfPlain } from './freeze.js';
import { NearBudget, savingOf } from './near-budget.js';

const MAX_HEAT = 3;
/** One hit in so many goes to the engine anyway, which samples hot keys and notices a file that was moved. */
const ENGINE_HIT_MASK = 255;
/** Elsewhere a plain load may pass this thread's earlier write. Atomics.load costs as much as the rest of a hit. */
const LOADS_ARE_ORDERED = process.arch === 'x64';
/** `max` counts values, so it bounds memory only while their size is bounded too: by this, or by a larger zone. */
const MAX_VALUE_BYTES = 2 ** 20;
const NO_TAGS = -1;
const NO_WORDS = new Int32Array(0);

interface Entry {
  readonly key: string;
  value: unknown;
  readonly version: number;
  readonly saving: number;
  readonly sampleHash: number;
  /** On the engine's clock, or 0 for never. */
  expiresAtMs: number;
  /** Where in `words` the sequence lies, or 0 while the engine must be asked. */
  at: number;
  low: number;
  high: number;
  /** The latest invalidation that it has outlived, or `NO_TAGS`. */
  tick: number;
  used: boolean;
  /** Its index in the ring. */
  place: number;
}

export class NearCache implements Observer {
  readonly #connection: Connection;
  readonly #max: number;
  readonly #budget: NearBudget;
  readonly #entries = new Map<string, Entry>();
  /** Eviction is CLOCK. */
  readonly #ring: Entry[] = [];
  #hand = 0;
  #words: Int32Array = NO_WORDS;
  #mapped = false;
  #stateAt = 0;
  #ready = 0;
  #recordBelowAt = 0;
  #lastInvalidationAt = 0;
  #hitsAt = 0;

  constructor(connection: Connection, max: number) {
    this.#connection = connection;
    this.#max = max;
    this.#budget = new NearBudget(max);
    connection.observers.push(this);
  }

  /** Whether the next get should come here. While that has not been paying, most are plain gets. */
  wantsGet(): boolean {
    return this.#budget.allowsLookup();
  }

  get(key: string): unknown {
    const entry = this.#entries.get(key);
    if (
      entry !== undefined &&
      this.#isUnchanged(entry) &&
      this.#isUnexpired(entry) &&
      this.#tryCountHit(entry)
    ) {
      return this.#use(entry);
    }
    return this.#ask(key, entry);
  }

  onMigrated(): void {
    this.onDetached();
  }

  onDetached(): void {
    this.#entries.clear();
    this.#ring.length = 0;
    this.#words = NO_WORDS;
    this.#mapped = false;
  }

  #isUnchanged({ at, low, high, tick }: Entry): boolean {
    const words = this.#words;
    return (
      at !== 0 &&
      (LOADS_ARE_ORDERED ? words[at] : Atomics.load(words, at)) === low &&
      words[at + 1] === high &&
      words[this.#stateAt] === this.#ready &&
      (tick === NO_TAGS || tick === this.#lastInvalidation())
    );
  }

  #lastInvalidation(): number {
    const at = this.#lastInvalidationAt;
    return ((this.#words[at] as number) >>> 0) + (this.#words[at + 1] as number) * 2 ** 32;
  }

  #isUnexpired({ expiresAtMs }: Entry): boolean {
    if (expiresAtMs === 0) return true;
    try {
      native.readClock(this.#connection.handle);
    } catch {
      return false; // the segment is gone, which asking the engine deals with
    }
    return register(Register.NowMs) < expiresAtMs;
  }

  /** The counter is our own attachment's. Leaving every carry to the engine keeps this to one store. */
  #tryCountHit({ sampleHash }: Entry): boolean {
    // It is the engine that tells a recorder.
    if (sampleHash < (this.#words[this.#recordBelowAt] as number)) return false;
    const hits = this.#words[this.#hitsAt] as number;
    if ((hits & ENGINE_HIT_MASK) === ENGINE_HIT_MASK) return false;
    this.#words[this.#hitsAt] = hits + 1;
    return true;
  }

  #use(entry: Entry): unknown {
    entry.used = true;
    this.#budget.earn(entry.saving);
    return entry.value;
  }

  /** Fills the registers, and leaves a value of `knownVersion` where it is. */
  #read(key: string, knownVersion: number): Raw {
    checkString(key, 'key');
    try {
      return native.getNear(this.#connection.handle, key, knownVersion);
    } catch (error) {
      this.#connection.recover(error);
      return this.#read(key, NO_VERSION);
    }
  }

  #ask(key: string, known: Entry | undefined): unknown {
    const connection = this.#connection;
    const { epoch } = connection;
    const raw = this.#read(key, known?.version ?? NO_VERSION);
    this.#budget.payForLookup();
    if (known !== undefined && epoch === connection.epoch && this.#confirm(known)) return this.#use(known);
    const type = storedType();
    if (this.#isKeepable(type) && this.#budget.tryPayForKeeping()) return this.#decodeAndKeep(key, raw, type);
    return decode(raw, type, connection.codec);
  }

  #isKeepable(type: Stored): boolean {
    const maxBytes = Math.max(MAX_VALUE_BYTES, this.#connection.description.geometry.zoneSize);
    return type !== Stored.None && type !== Stored.Bytes && register(Register.Bytes) <= maxBytes;
  }

  /** Renews the entry if it is what the engine has just read, and otherwise forgets it. */
  #confirm(entry: Entry): boolean {
    const same = storedType() !== Stored.None && register(Register.Version) === entry.version;
    if (same) this.#noteRead(entry);
    else this.#forget(entry.key);
    return same;
  }

  #decodeAndKeep(key: string, raw: Raw, type: Stored): unknown {
    const connection = this.#connection;
    const { epoch } = connection;
    const entry: Entry = {
      key,
      value: undefined,
      version: register(Register.Version),
      saving: savingOf(type, register(Register.Bytes)),
      sampleHash: register(Register.SampleHash) | 0,
      expiresAtMs: 0,
      at: 0,
      low: 0,
      high: 0,
      tick: NO_TAGS,
      used: false,
      place: 0,
    };
    this.#noteRead(entry); // first, as decoding may call the engine
    entry.value = decode(raw, type, connection.codec);
    if (freezeIfPlain(entry.value) && epoch === connection.epoch) this.#keep(entry);
    return entry.value;
  }

  /** Until the shared entry is as warm as it gets, hits go to the engine, which is what keeps it from eviction. */
  #noteRead(entry: Entry): void {
    if (!this.#mapped) this.#map();
    const { firstSequence, stripeBytes } = this.#connection.description.offsets;
    const direct = this.#words !== NO_WORDS && register(Register.Heat) === MAX_HEAT;
    entry.at = direct ? (firstSequence + register(Register.Stripe) * stripeBytes) >> 2 : 0;
    entry.low = register(Register.SequenceLow) | 0;
    entry.high = register(Register.SequenceHigh) | 0;
    entry.tick = register(Register.Tagged) === 1 ? register(Register.Tick) : NO_TAGS;
    entry.expiresAtMs = register(Register.ExpiresAtMs);
  }

  #map(): void {
    const buffer = native.sharedWords(this.#connection.handle);
    const { state, ready, recordBelow, lastInvalidation, nearHits } = this.#connection.description.offsets;
    this.#words = buffer === undefined ? NO_WORDS : new Int32Array(buffer);
    this.#stateAt = state >> 2;
    this.#ready = ready | 0;
    this.#recordBelowAt = recordBelow >> 2;
    this.#lastInvalidationAt = lastInvalidation >> 2;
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
