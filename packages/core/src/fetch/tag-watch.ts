import { native, Register, register, type Tags } from '../native/addon.js';
import type { Connection } from '../segment/connection.js';

/** Tells whether a load's tags have been invalidated since it began. */
export class TagWatch {
  readonly beganAt: number;

  readonly #connection: Connection;
  readonly #losses: number;
  readonly #knownTags: Tags;

  /** `knownTags` is undefined while they depend on the value. */
  constructor(connection: Connection, knownTags: Tags) {
    connection.call((handle) => native.readTicks(handle, knownTags));
    this.beganAt = register(Register.Tick);
    this.#connection = connection;
    this.#losses = connection.losses;
    this.#knownTags = knownTags;
  }

  /** For sure. Once the value is there, it gives its `tags`. */
  isOutdated(tags = this.#knownTags): boolean {
    return tags !== undefined && this.#sawInvalidation(tags);
  }

  /** While the tags are unknown, any invalidation may have been of one. */
  mayBeOutdated(): boolean {
    return this.#sawInvalidation(this.#knownTags);
  }

  #sawInvalidation(tags: Tags): boolean {
    try {
      this.#connection.callWithin(this.#losses, (handle) => native.readTicks(handle, tags));
    } catch {
      return false; // storing the result meets the same fault, and reports it
    }
    return Math.max(register(Register.GoneTick), register(Register.StaleTick)) > this.beganAt;
  }
}
