/** Requests ready to run, column by column. Making them ahead keeps that work apart, where it can be timed. */
export class Batch {
  length = 0;
  readonly keys: string[];
  readonly keyHashes: Int32Array;
  readonly operations: Uint8Array;
  readonly valueBytes: Uint32Array;
  /** 0 means no expiry. */
  readonly ttlsMs: Float64Array;

  constructor(readonly capacity: number) {
    this.keys = Array<string>(capacity).fill('');
    this.keyHashes = new Int32Array(capacity);
    this.operations = new Uint8Array(capacity);
    this.valueBytes = new Uint32Array(capacity);
    this.ttlsMs = new Float64Array(capacity);
  }
}
