import { formatCount } from '@shmcache/tui/format';
import { InputError, isLongerThan } from '../input/text.js';
import { append, emptyRequests, type OptionalColumn, type Request, type Requests } from './requests.js';

/** Rows that were left out for one reason. */
export interface Skipped {
  /** What they are, such as `POST` or `without a key`. */
  reason: string;
  rows: number;
  firstLine: number;
  /** They may have been requests, so the result may be wrong without them. */
  doubtful: boolean;
}

const MAX_KEY_BYTES = 4096;
/** Reasons quote the file, which could give a new one on every line. */
const MAX_REASONS = 50;
const MAX_BATCH_REQUESTS = 65_536;

/** Takes what a reader finds in one file: its requests, and the rows that it leaves out. */
export class Sink {
  /** The line being read. */
  line = 0;
  readonly #skipped = new Map<string, Skipped>();
  #requests: Requests;
  /** Repeats are spelled out only as they are taken, since one line may stand for millions. */
  #ready: (Requests | { request: Request; times: number })[] = [];

  constructor(
    readonly sourceName: string,
    readonly columns: readonly OptionalColumn[],
  ) {
    this.#requests = emptyRequests(columns);
  }

  get skipped(): Skipped[] {
    return [...this.#skipped.values()];
  }

  /** `rows` has one item for each line. */
  eachLine<Row>(rows: readonly Row[], read: (row: Row) => void): void {
    for (const row of rows) {
      this.line++;
      read(row);
    }
  }

  add(request: Request, times = 1): void {
    if (isLongerThan(request.key, MAX_KEY_BYTES)) {
      throw this.error(`has a key longer than the limit of ${formatCount(MAX_KEY_BYTES)} bytes`);
    }
    if (this.#requests.keys.length + times <= MAX_BATCH_REQUESTS) {
      for (let count = 0; count < times; count++) append(this.#requests, request);
    } else {
      this.#endBatch();
      this.#ready.push({ request, times });
    }
  }

  /** For a row that is plainly no request to a cache. */
  skip(reason: string): void {
    this.#count(reason, false);
  }

  /** For a row that may be a request, but cannot be read as one. */
  skipInDoubt(reason: string): void {
    this.#count(reason, true);
  }

  /** `problem` continues "Line 3 of keys.txt ...". */
  error(problem: string): InputError {
    return InputError.atLine(this.sourceName, this.line, problem);
  }

  /** The requests since the last call. No batch is empty. */
  *take(): Generator<Requests> {
    this.#endBatch();
    for (const item of this.#ready.splice(0)) {
      if ('keys' in item) yield item;
      else yield* this.#repeat(item.request, item.times);
    }
  }

  *#repeat(request: Request, times: number): Generator<Requests> {
    for (let left = times; left > 0; left -= MAX_BATCH_REQUESTS) {
      const requests = emptyRequests(this.columns);
      for (let count = Math.min(left, MAX_BATCH_REQUESTS); count > 0; count--) append(requests, request);
      yield requests;
    }
  }

  #endBatch(): void {
    if (this.#requests.keys.length === 0) return;
    this.#ready.push(this.#requests);
    this.#requests = emptyRequests(this.columns);
  }

  #count(given: string, doubtful: boolean): void {
    const hasRoom = this.#skipped.has(given) || this.#skipped.size < MAX_REASONS;
    const reason = hasRoom ? given : doubtful ? 'of other unknown kinds' : 'of other kinds';
    const skipped = this.#skipped.get(reason);
    if (skipped) skipped.rows++;
    else this.#skipped.set(reason, { reason, rows: 1, firstLine: this.line, doubtful });
  }
}
