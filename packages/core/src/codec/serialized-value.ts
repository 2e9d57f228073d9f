/**
 * The output of an application's own `serializer`, undecoded. `record()` returns it and `set()` takes it, so
 * tools can carry such values without knowing their format.
 */
export class SerializedValue {
  /** Wraps a serializer's output, without copying it. */
  constructor(
    /** The bytes that the serializer's `encode` returned. */
    readonly bytes: Uint8Array,
  ) {}
}
