// A handle's leases. The engine grants one on a key at a time: see native/engine/table/lease.h.
import { type Encoded, encodedFor, takeEncoded, withoutShapes } from '../codec/values.js';
import type { Lifetime } from '../entries/writer.js';
import { ShmCacheError } from '../errors.js';
import {
  ClaimOutcome,
  type Handle,
  LoadEndReason,
  native,
  NO_VERSION,
  type Raw,
  Register,
  register,
  Stored,
  storedType,
} from '../native/addon.js';
import type { Connection } from '../segment/connection.js';
import { faultNameOf } from '../segment/faults.js';

const RETRY_ENDING_EVERY_MS = 25;
const PLACEHOLDER_BYTES = 48;
/** A hung backend must not flush the cache, so all handles' placeholders together get this much of it. */
const SHARE_FOR_PLACEHOLDERS = 1 / 2;
/** How long a count of the handles stands, and the engine's word that there is no room. */
const RECHECK_AFTER_MS = 1000;

export interface Lease {
  readonly key: string;
  readonly id: number;
  readonly epoch: number;
  /** What its placeholder takes. */
  readonly bytes: number;
}

/** The loads that have ended since the claimant last looked. */
export interface Endings {
  notFound: boolean;
  notStored: boolean;
  /** Up to two. */
  failures: number;
  lastFailure: string;
  throughLease: number;
}

export type Claim =
  | { outcome: ClaimOutcome.Ended; endings: Endings }
  | { outcome: ClaimOutcome.NoRoom; why: ShmCacheError }
  | {
      outcome: Exclude<ClaimOutcome, ClaimOutcome.Ended | ClaimOutcome.NoRoom>;
      lease: Lease;
      /** Live, stale, or kept for those who waited. */
      value: Encoded | undefined;
    };

export interface LoadEnd {
  reason: LoadEndReason;
  retryAfterMs?: number;
  failure?: string;
}

export class Leases {
  readonly #connection: Connection;
  /** Ends that an engine lock has held up. Others wait for as long as we live, so we keep trying. */
  readonly #unended = new Map<Lease, LoadEnd>();
  #retryTimer: NodeJS.Timeout | undefined;
  #heldBytes = 0;
  #allowedBytes = 0;
  #recheckAt = 0;
  #noRoom: ShmCacheError | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /**
   * `seen` is the last lease whose end the claimant need not hear of. A `background` claim does not wait
   * for an engine lock.
   */
  claim(
    key: string,
    seen: Pick<Lease, 'id' | 'epoch'> | undefined,
    loadTimeoutMs: number,
    background: boolean,
  ): Claim {
    const connection = this.#connection;
    const timeoutMs = loadTimeoutMs === Infinity ? 0 : Math.max(Math.ceil(loadTimeoutMs), 1);
    const mayTakeRoom = this.#hasRoom();
    for (;;) {
      const seenId = seen?.epoch === connection.epoch ? seen.id : NO_VERSION;
      const ask = (handle: Handle): Raw => native.claimLease(handle, key, seenId, timeoutMs, mayTakeRoom);
      try {
        return this.#claimFrom(
          background ? connection.withShortTimeout(ask) : ask(connection.handle),
          key,
          seenId,
        );
      } catch (error) {
        const fault = faultNameOf(error);
        if (fault === 'FullOfLeases')
          [this.#allowedBytes, this.#recheckAt] = [0, performance.now() + RECHECK_AFTER_MS];
        if (fault === 'FullOfLeases' || fault === 'Full' || fault === 'LockTimeout') {
          return { outcome: ClaimOutcome.NoRoom, why: connection.toUserError(error) as ShmCacheError };
        }
        connection.recover(error);
      }
    }
  }

  /** Whether nothing has voided it. The engine tells only a claimant, so a lease that this wins goes back. */
  stands({ key, id, epoch }: Lease): boolean {
    const claim = this.claim(key, undefined, Infinity, false);
    if (claim.outcome === ClaimOutcome.Granted) this.end(claim.lease, { reason: LoadEndReason.Abandoned });
    return claim.outcome === ClaimOutcome.HeldBySelf && claim.lease.id === id && claim.lease.epoch === epoch;
  }

  /** Ends the lease, unless it throws. A void lease stores nothing. */
  store(lease: Lease, entry: Encoded & Lifetime, beganAt: number | undefined): void {
    const connection = this.#connection;
    const { ttlMs, staleMs, tags } = entry;
    const put = (handle: Handle, { payload, type }: Encoded): boolean =>
      native.storeLoaded(handle, lease.key, payload, type, ttlMs, staleMs, lease.id, tags, beganAt);
    try {
      connection.callWithin(connection.losses, (handle) => {
        // A lease on a segment that has gone or moved is void like any other.
        if (lease.epoch !== connection.epoch) return false;
        try {
          return put(handle, encodedFor(connection.codec, entry));
        } catch (error) {
          if (faultNameOf(error) !== 'ShapesPaused') throw error;
          return put(handle, withoutShapes(entry));
        }
      });
    } catch (error) {
      if (lease.epoch === connection.epoch) throw error;
    }
    this.#heldBytes -= lease.bytes;
  }

  /** Never throws, and never waits for an engine lock: timers and abort listeners call it. */
  end(lease: Lease, end: LoadEnd): void {
    this.#heldBytes -= lease.bytes;
    if (this.#tryEnd(lease, end)) return;
    this.#unended.set(lease, end);
    this.#retryTimer ??= setInterval(() => this.#retryEnding(), RETRY_ENDING_EVERY_MS).unref();
  }

  /** For a lease of ours that no load runs under. Returns the `LOCK_TIMEOUT` that holds that up, if any. */
  endLeftover(lease: Lease): ShmCacheError | undefined {
    const [, end = { reason: LoadEndReason.Abandoned }] =
      [...this.#unended].find(([{ key, id }]) => key === lease.key && id === lease.id) ?? [];
    try {
      this.#connection.withShortTimeout((handle) => endLoad(handle, lease, end));
    } catch (error) {
      if (faultNameOf(error) === 'LockTimeout') return this.#connection.toUserError(error) as ShmCacheError;
      this.#connection.recover(error);
    }
    return undefined;
  }

  #claimFrom(raw: Raw, key: string, seenId: number): Claim {
    const outcome: ClaimOutcome = register(Register.Outcome);
    if (outcome === ClaimOutcome.Ended) return { outcome, endings: endingsAfter(seenId, raw as string) };
    if (outcome === ClaimOutcome.NoRoom) {
      return { outcome, why: (this.#noRoom ??= this.#connection.errorFor('FullOfLeases')) };
    }
    const value =
      storedType() === Stored.None ? undefined : takeEncoded(raw, storedType(), this.#connection.codec);
    const placed = outcome === ClaimOutcome.Granted && value === undefined;
    const bytes = placed ? PLACEHOLDER_BYTES + Buffer.byteLength(key) : 0;
    this.#heldBytes += bytes;
    return {
      outcome,
      value,
      lease: { key, id: register(Register.Lease), epoch: this.#connection.epoch, bytes },
    };
  }

  /** The handles share the room evenly. Counting them is left until it could matter. */
  #hasRoom(): boolean {
    const { geometry, limits } = this.#connection.description;
    const roomBytes = (geometry.zones - 1) * geometry.zoneSize * SHARE_FOR_PLACEHOLDERS;
    if (performance.now() >= this.#recheckAt) {
      if (this.#heldBytes < roomBytes / limits.maxAttachments) return true;
      const handles = JSON.parse(this.#connection.call((handle) => native.attachments(handle))) as unknown[];
      this.#allowedBytes = roomBytes / Math.max(handles.length, 1);
      this.#recheckAt = performance.now() + RECHECK_AFTER_MS;
    }
    return this.#heldBytes < this.#allowedBytes;
  }

  #tryEnd(lease: Lease, end: LoadEnd): boolean {
    const connection = this.#connection;
    if (lease.epoch !== connection.epoch) return true;
    try {
      connection.withShortTimeout((handle) => endLoad(handle, lease, end));
      return true;
    } catch (error) {
      // Any other fault means a segment that is gone or damaged, where trying again gains nothing.
      return faultNameOf(error) !== 'LockTimeout';
    }
  }

  #retryEnding(): void {
    for (const [lease, end] of this.#unended) {
      if (!this.#tryEnd(lease, end)) return;
      this.#unended.delete(lease);
    }
    clearInterval(this.#retryTimer);
    this.#retryTimer = undefined;
  }
}

function endLoad(
  handle: Handle,
  { key, id }: Lease,
  { reason, retryAfterMs = 0, failure = '' }: LoadEnd,
): void {
  native.endLoad(handle, key, id, reason, retryAfterMs, failure);
}

function endingsAfter(seenId: number, lastFailure: string): Endings {
  const [notFound, notStored] = [register(Register.NotFoundLease), register(Register.NotStoredLease)];
  const failed = [register(Register.FailedLease), register(Register.EarlierFailedLease)];
  return {
    notFound: notFound > seenId,
    notStored: notStored > seenId,
    failures: failed.filter((id) => id > seenId).length,
    lastFailure,
    throughLease: Math.max(notFound, notStored, ...failed),
  };
}
