import { type Stats, statSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { ShapeCache } from '../codec/shaped/shape-cache.js';
import type { Codec } from '../codec/values.js';
import { oncePerTurn } from '../waiting/time-slice.js';
import { type OpenMode, attach, title } from './attach.js';
import { errorFor, toUserError, type FaultName, faultNameOf } from './faults.js';
import { geometryDifferences } from './geometry.js';
import { trackIsolated } from './isolation.js';
import { type Handle, listeners, native, NO_HANDLE } from '../native/addon.js';
import type { Settings } from './settings.js';
import type { ShmCacheError } from '../errors.js';
import type { Counters, Format, Geometry, Limits } from '../types.js';

export interface Description {
  id: string;
  format: Format;
  createdAt: number;
  regions: { name: string; offset: number; bytes: number }[];
  geometry: Geometry;
  limits: Limits;
  /** Where the near cache looks, in bytes, and the state that it must find there. */
  offsets: {
    state: number;
    ready: number;
    recordBelow: number;
    lastInvalidation: number;
    firstSequence: number;
    stripeBytes: number;
    nearHits: number;
  };
}

export interface Observer {
  /** The native handle has gone, with its segment or by `close()`. */
  onDetached(reason: ShmCacheError): void;
  /** There is a new native handle, on the same cache in another segment. */
  onMigrated?(): void;
  onDoorbell?(): void;
}

const PAUSE_FOR_ROOM_MS = 10;

const warnedOfGeometry = new Set<string>();

function release(handle: Handle, inBackground = false): void {
  listeners.delete(handle);
  native.detach(handle, inBackground);
}

/** Undefined too where Node's permission model forbids looking, which does not bind the engine. */
function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

const finalizer = new FinalizationRegistry(release);

/** A handle's hold on its segment. It turns engine faults into errors for users, and follows a segment that is migrated or replaced. */
export class Connection {
  handle = NO_HANDLE;
  description: Description;
  /** Replaced with the segment, and when a repair has dropped shapes. */
  codec: Codec;
  /** Rises each time the native handle goes. What was learnt in one epoch means nothing in the next. */
  epoch = 0;
  /** Likewise, except in a migration, which keeps the cache. */
  losses = 0;
  readonly observers: Observer[] = [];
  /** Another process can ring faster than the observers look, which would never let the event loop turn. */
  readonly #ringDoorbell = oncePerTurn(() => this.observers.forEach((observer) => observer.onDoorbell?.()));

  readonly #follows: boolean;
  #reopenWith: Settings;
  #untrack: (() => void) | undefined;
  #closed = false;
  #lastToken = 0;
  #goneAt = 0;

  constructor(
    readonly settings: Settings,
    openMode: OpenMode,
  ) {
    this.#follows = openMode === 'open';
    this.codec = { serializer: settings.serializer };
    this.description = this.#adopt(attach(settings, openMode));
    if (settings.now !== undefined) this.#isolate(settings.now);
    this.#reopenWith = this.#follows ? this.#settingsForSuccessor() : settings;
    if (this.#follows && !this.migratesItself) this.#warnOfGeometry();
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** `description`, after following a migration that no call has met yet. */
  get latestDescription(): Description {
    if (this.handle !== NO_HANDLE) this.detachIfGone();
    return this.description;
  }

  get migratesItself(): boolean {
    return this.#follows && this.settings.migrate && !this.settings.readOnly;
  }

  /** Runs `operation`, and again on the segment's successor should it find the segment gone. */
  call<T>(operation: (handle: Handle) => T): T {
    for (;;) {
      try {
        return operation(this.handle);
      } catch (error) {
        this.recover(error);
      }
    }
  }

  /** As `call`, for what belongs to one cache: throws `SEGMENT_GONE` once `losses` has risen. */
  callWithin<T>(losses: number, operation: (handle: Handle) => T): T {
    for (;;) {
      if (losses !== this.losses) throw this.errorFor(this.#closed ? 'Closed' : 'Gone');
      try {
        return operation(this.handle);
      } catch (error) {
        if (!this.#tryResume(error)) throw this.errorFor(this.#closed ? 'Closed' : 'Gone');
      }
    }
  }

  /**
   * For work that the event loop does unasked, and can try again: waits a millisecond for an engine lock, and not
   * `lockTimeout`. Faults come as the engine threw them.
   */
  withShortTimeout<T>(operation: (handle: Handle) => T): T {
    native.setShortTimeout(this.handle, true);
    try {
      return operation(this.handle);
    } finally {
      native.setShortTimeout(this.handle, false);
    }
  }

  /** Returns if the call that threw `error` should be made again, and otherwise throws. */
  recover(error: unknown): void {
    if (this.#tryResume(error)) return;
    if (this.#closed || !this.#follows) throw this.errorFor(this.#closed ? 'Closed' : 'Gone');
    this.description = this.#adopt(this.#attachToSuccessor());
    try {
      this.withShortTimeout((handle) => native.raiseTokens(handle, this.#lastToken));
    } catch {
      // A precaution only: unless the wall clock has gone back, the new segment's tokens start higher anyway.
    }
    process.emitWarning(
      `${this.settings.path} was destroyed or removed; this handle has moved to a new segment.`,
      {
        code: 'SHMCACHE_SEGMENT_REPLACED',
      },
    );
  }

  /** Refuses a value before its bytes are copied. The engine has the last word on those that pass. */
  readonly checkSize = (bytes: number): void => {
    if (bytes <= this.description.limits.maxEntryBytes) return;
    const { limits, format } = this.latestDescription;
    if (bytes <= limits.maxEntryBytes) return;
    this.count('tooLarge');
    throw errorFor('ValueTooLarge', { settings: this.settings, limits, format }, { bytes });
  };

  /** For what the engine does not see happen. Never throws. */
  count(counter: keyof Counters): void {
    if (this.handle !== NO_HANDLE) native.count(this.handle, counter);
  }

  errorFor(fault: FaultName): ShmCacheError {
    return errorFor(fault, { settings: this.settings });
  }

  /** A migration is followed at once, and a lost segment let go, to free its memory. It is replaced only on use. */
  detachIfGone(): void {
    try {
      this.callWithin(this.losses, (handle) => native.ping(handle));
    } catch {
      // The next call meets the same, and has a caller to tell.
    }
  }

  /** From the watcher thread. */
  onNotification(): void {
    this.detachIfGone();
    if (this.handle !== NO_HANDLE) native.tidy(this.handle);
    this.#ringDoorbell();
  }

  close(): void {
    if (this.#closed) return;
    this.detachIfGone(); // it is the successor that the last to close has to flush
    this.#closed = true;
    this.#untrack?.();
    this.#detach('Closed');
  }

  /** Any error that is not the engine's comes back as it is. */
  toUserError(error: unknown): unknown {
    const { limits, format } = this.description;
    return toUserError(error, { settings: this.settings, limits, format });
  }

  /** True if the call may be made again on the same cache, and false if that is out of reach. Throws other faults. */
  #tryResume(error: unknown): boolean {
    switch (faultNameOf(error)) {
      case 'UnknownShape':
        this.#renewCodec(this.description.format);
        return true;
      case 'Moved':
        return this.#tryFollow();
      case 'Gone':
        this.#lastToken = Math.max(this.#lastToken, native.lastToken(this.handle));
        this.#goneAt = performance.now();
        this.#detach('Gone');
        return false;
      case 'Closed':
        return false;
      case 'ValueTooLarge':
      case 'TagsTooLarge':
        this.count('tooLarge');
        throw this.toUserError(error);
      default:
        throw this.toUserError(error);
    }
  }

  #tryFollow(): boolean {
    let successor: Handle;
    try {
      successor = native.follow(this.handle, threadId, title());
    } catch (error) {
      return this.#tryResume(error);
    }
    this.#release(true);
    this.description = this.#adopt(successor);
    if (this.#follows) this.#reopenWith = this.#settingsForSuccessor();
    for (const observer of this.observers) observer.onMigrated?.();
    return true;
  }

  /** Every call into the engine reads `handle` first, which is when this sets the engine's clock. */
  #isolate(now: () => number): void {
    let { handle } = this;
    Object.defineProperty(this, 'handle', {
      get: (): Handle => {
        if (handle !== NO_HANDLE) native.fixClock(handle, now());
        return handle;
      },
      set: (next: Handle) => (handle = next),
    });
    this.#untrack = trackIsolated(this);
  }

  #renewCodec(format: Format): void {
    this.codec.shapes?.detach();
    const shapes = format === 1 ? undefined : new ShapeCache(this.handle);
    this.codec = { serializer: this.settings.serializer, shapes };
  }

  #adopt(handle: Handle): Description {
    this.handle = handle;
    listeners.set(handle, new WeakRef(this));
    finalizer.register(this, handle, this);
    const description = JSON.parse(native.describe(handle)) as Description;
    Object.freeze(description.geometry);
    Object.freeze(description.limits);
    this.#renewCodec(description.format);
    return description;
  }

  #release(inBackground: boolean): void {
    finalizer.unregister(this);
    this.codec.shapes?.detach();
    release(this.handle, inBackground);
    this.handle = NO_HANDLE;
    this.epoch++;
  }

  #detach(why: FaultName): void {
    if (this.handle !== NO_HANDLE) {
      this.#release(false);
      this.losses++;
    }
    const reason = this.errorFor(why);
    for (const observer of this.observers) observer.onDetached(reason);
  }

  /** A tmpfs with room for one segment has none until the last process has let go of the old one. */
  #attachToSuccessor(): Handle {
    for (;;) {
      try {
        return attach(this.#reopenWith, 'open');
      } catch (error) {
        const inTime = performance.now() - this.#goneAt < this.settings.lockTimeoutMs;
        if (!inTime || (error as ShmCacheError).code !== 'NO_SPACE') throw error;
      }
      // This thread's other handles cannot be notified while we wait.
      for (const listener of listeners.values()) listener.deref()?.detachIfGone();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_FOR_ROOM_MS);
    }
  }

  /** What the caller left unsaid carries over, so that a segment made by an operator comes back as it was. */
  #settingsForSuccessor(): Settings {
    const { settings } = this;
    const { size, zoneSize, buckets, lockStripes, policy } = this.description.geometry;
    const { format } = this.description;
    // The other figures suit only that size.
    const inherited =
      (settings.geometryOptions.size ?? size) === size ? { size, zoneSize, buckets, lockStripes } : {};
    const file = statusOf(settings.path);
    return {
      ...settings,
      geometryOptions: { ...inherited, policy, format, ...settings.geometryOptions },
      mode: settings.mode ?? (file && file.mode & 0o777),
      createFor: file?.uid,
    };
  }

  #warnOfGeometry(): void {
    const { geometry, format } = this.description;
    const differences = geometryDifferences(this.settings.geometryOptions, { ...geometry, format });
    if (differences.length === 0 || warnedOfGeometry.has(this.settings.path)) return;
    warnedOfGeometry.add(this.settings.path);
    process.emitWarning(
      `${this.settings.path} already exists and keeps its geometry: ${differences.join('; ')}. ` +
        `To change that, open it with \`migrate: true\`, or run \`shmcache resize ${this.settings.name}\`.`,
      { code: 'SHMCACHE_GEOMETRY_DIFFERS' },
    );
  }
}
