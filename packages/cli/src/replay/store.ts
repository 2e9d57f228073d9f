/** A cache under test, which knows keys by their ids in a sample. */
export interface Store {
  /** Whether it was a hit. Counts as a use. */
  get(keyId: number): boolean;
  has(keyId: number): boolean;
  set(keyId: number, valueBytes: number): void;
  delete(keyId: number): void;
  clear(): void;
}
