import { Operation } from '../trace/requests.js';
import { sizeWithin } from '../trace/value-size.js';
import { AliasTable } from './alias-table.js';
import type { Batch } from './batch.js';
import type { Random } from './random.js';
import { KEY_PREFIX, type Workload } from './workload.js';
import { Zipf } from './zipf.js';

/** The most popular keys are made once. Any beyond them are made at each use, to bound a worker's memory. */
const MAX_KEPT_KEYS = 2 ** 20;

/** Makes a workload's requests. A key's number is its rank in popularity, from 0. */
export class LoadGenerator {
  readonly #keptKeys: (string | undefined)[];
  readonly #keyScratch: Buffer;
  readonly #rankDigits: number;
  readonly #ttlTable: AliasTable;
  readonly #zipf: Zipf | undefined;

  constructor(
    private readonly workload: Workload,
    private readonly random: Random,
  ) {
    const { keys, keyBytes, ttls, distribution } = workload;
    this.#zipf = distribution.kind === 'zipf' ? new Zipf(keys, distribution.alpha) : undefined;
    this.#keptKeys = Array<undefined>(Math.min(keys, MAX_KEPT_KEYS)).fill(undefined);
    this.#keyScratch = Buffer.alloc(keyBytes, KEY_PREFIX.padEnd(keyBytes, '0'));
    this.#rankDigits = String(keys - 1).length;
    this.#ttlTable = new AliasTable(ttls.length, (index) => ttls[index]?.weight ?? 0);
  }

  /** Does now what the first requests would otherwise be slowed by. */
  prepare(): void {
    for (let rank = 0; rank < this.#keptKeys.length; rank++) this.#key(rank);
  }

  fill(batch: Batch): void {
    const { readShare } = this.workload;
    batch.length = batch.capacity;
    // A short loop for each step lets the processor wait for many cache misses at once.
    this.#drawRanks(batch.keyHashes);
    this.#putKeys(batch);
    batch.operations.fill(Operation.get);
    for (let index = 0; index < batch.length; index++) {
      if (this.random.fraction() >= readShare) this.#putSet(batch, index);
    }
  }

  /** Sets of the keys below `endRank`, downwards, as many as the batch holds. */
  fillWithSets(batch: Batch, endRank: number): void {
    batch.length = Math.min(batch.capacity, endRank);
    for (let index = 0; index < batch.length; index++) {
      batch.keyHashes[index] = endRank - 1 - index;
      this.#putSet(batch, index);
    }
    this.#putKeys(batch);
  }

  /** A rank is a perfect hash of its key. */
  #putKeys({ keys, keyHashes: ranks, length }: Batch): void {
    for (let index = 0; index < length; index++) keys[index] = this.#key(ranks[index] ?? 0);
  }

  #putSet(batch: Batch, index: number): void {
    const { valueSize, ttls } = this.workload;
    batch.operations[index] = Operation.set;
    batch.valueBytes[index] = sizeWithin(valueSize, this.random.bits());
    batch.ttlsMs[index] = ttls.length > 0 ? (ttls[this.#ttlTable.draw(this.random)]?.ms ?? 0) : 0;
  }

  #drawRanks(ranks: Int32Array): void {
    const { distribution, keys } = this.workload;
    const { random } = this;
    const zipf = this.#zipf;
    if (zipf) {
      for (let index = 0; index < ranks.length; index++) ranks[index] = zipf.draw(random);
    } else if (distribution.kind === 'uniform') {
      for (let index = 0; index < ranks.length; index++) ranks[index] = random.below(keys);
    } else {
      ranks.fill(0);
    }
  }

  #key(rank: number): string {
    return rank < MAX_KEPT_KEYS ? (this.#keptKeys[rank] ??= this.#makeKey(rank)) : this.#makeKey(rank);
  }

  /** From a buffer, since V8 would join a concatenated string later, inside the timed call. */
  #makeKey(rank: number): string {
    const scratch = this.#keyScratch;
    const digits = String(rank).padStart(this.#rankDigits, '0');
    scratch.write(digits, scratch.length - digits.length, 'latin1');
    return scratch.toString('latin1');
  }
}
