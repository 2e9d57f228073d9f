/**
 * The output of an application's own `serializer`, undecoded. `record()` returns it and `set()` takes it, so
 * tools can carry such values without knowing their format.
 */
export class SerializedValue {
  constructor(readonly bytes: Uint8Array) {}
}
