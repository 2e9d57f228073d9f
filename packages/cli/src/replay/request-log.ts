import { Operation, type Requests, UNKNOWN_BYTES } from '../trace/requests.js';

/** In place of a key's new id: the key is left out. */
export const DROPPED = -1;

const FIRST_CAPACITY = 4096;
const GROWTH = 1.5;

/** As `Requests`, but outside the JavaScript heap and with each key replaced by a number. */
export class RequestLog {
  length = 0;
  /** Longer than `length`, like the other columns. */
  keyIds = new Uint32Array(FIRST_CAPACITY);
  valueBytes: Uint32Array | undefined;
  operations: Uint8Array | undefined;
  timesSeconds: Float64Array | undefined;
  ttlsSeconds: Float64Array | undefined;

  /** At the worst moment, when it has just grown and the old columns are not yet freed. */
  get peakBytes(): number {
    const width = this.#columns().reduce((sum, column) => sum + column.BYTES_PER_ELEMENT, 0);
    return this.length * width * (1 + GROWTH);
  }

  push(keyId: number, batch: Requests, index: number): void {
    if (this.length === this.keyIds.length) this.#grow();
    const at = this.length++;
    const capacity = this.keyIds.length;
    // Files that are joined need not have the same columns.
    if (batch.valueBytes) this.valueBytes ??= new Uint32Array(capacity).fill(UNKNOWN_BYTES, 0, at);
    if (batch.operations) this.operations ??= new Uint8Array(capacity);
    if (batch.timesSeconds) this.timesSeconds ??= new Float64Array(capacity);
    if (batch.ttlsSeconds) this.ttlsSeconds ??= new Float64Array(capacity);

    this.keyIds[at] = keyId;
    if (this.valueBytes) this.valueBytes[at] = batch.valueBytes?.[index] ?? UNKNOWN_BYTES;
    if (this.operations) this.operations[at] = batch.operations?.[index] ?? Operation.get;
    if (this.timesSeconds) this.timesSeconds[at] = batch.timesSeconds?.[index] ?? 0;
    if (this.ttlsSeconds) this.ttlsSeconds[at] = batch.ttlsSeconds?.[index] ?? 0;
  }

  operationAt(index: number): number {
    return this.operations?.[index] ?? Operation.get;
  }

  /** The requests for the keys that stay, under their new ids. `into` may be this log itself. */
  renumber(newIds: Int32Array, into: RequestLog = new RequestLog()): RequestLog {
    const newIdAt = (index: number): number =>
      this.operationAt(index) === Operation.clear ? 0 : (newIds[this.keyIds[index] ?? 0] ?? DROPPED);
    if (into !== this) {
      let count = 0;
      for (let index = 0; index < this.length; index++) if (newIdAt(index) !== DROPPED) count++;
      into.#allocateLike(this, count);
    }
    const [sources, targets] = [this.#columns(), into.#columns()];
    let length = 0;
    for (let index = 0; index < this.length; index++) {
      const keyId = newIdAt(index);
      if (keyId === DROPPED) continue;
      targets.forEach((target, column) => (target[length] = sources[column]?.[index] ?? 0));
      into.keyIds[length++] = keyId;
    }
    into.length = length;
    return into;
  }

  #grow(): void {
    const old = this.#columns();
    this.#allocateLike(this, Math.ceil(this.length * GROWTH));
    this.#columns().forEach((column, index) => column.set(old[index] ?? []));
  }

  #allocateLike(model: RequestLog, capacity: number): void {
    this.keyIds = new Uint32Array(capacity);
    this.valueBytes = model.valueBytes && new Uint32Array(capacity);
    this.operations = model.operations && new Uint8Array(capacity);
    this.timesSeconds = model.timesSeconds && new Float64Array(capacity);
    this.ttlsSeconds = model.ttlsSeconds && new Float64Array(capacity);
  }

  #columns(): (Uint8Array | Uint32Array | Float64Array)[] {
    const { keyIds, valueBytes, operations, timesSeconds, ttlsSeconds } = this;
    return [keyIds, valueBytes, operations, timesSeconds, ttlsSeconds].filter(
      (column) => column !== undefined,
    );
  }
}
