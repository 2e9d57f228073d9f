// `fetch`, past its first miss. The engine grants one lease on a key at a time: see native/engine/table/lease.h.
// Callers in the lease holder's own handle share its flight; the rest look again after ever longer pauses.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../segment/connection.js';
import { ShmCacheError } from '../errors.js';
import { faultNameOf } from '../segment/faults.js';
import { ClaimOutcome, native, Register, register, Stored, storedType } from '../native/addon.js';
import { watchDeadline } from '../options/wait.js';
import type { Loader, WaitOptions } from '../types.js';
import { decode, encode, type Encoded, NOTHING, revive } from '../codec/values.js';
import type { Lifetime } from '../entries/writer.js';

/** A pause is an eighth of the wait so far, so that it adds little to a load, whether short or long. */
const PAUSE_SHARE = 1 / 8;
const LONGEST_PAUSE_MS = 25;

export interface Request extends Lifetime, WaitOptions {
  key: string;
  loader: Loader<unknown>;
}

interface Lease {
  key: string;
  id: number;
  epoch: number;
}

interface Flight {
  lease: Lease;
  /** Undefined when the load has failed, and someone else should try. */
  outcome: Promise<Encoded | undefined>;
}

/** Settles as `promise` does, unless `signal` aborts first. */
function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason as Error);
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
  });
}

export class SingleFlight {
  readonly #connection: Connection;
  readonly #flights = new Map<string, Flight>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  fetch(request: Request): Promise<unknown> {
    return this.#withDeadline(request, (signal) => this.#obtain(request, signal));
  }

  async #withDeadline<T>(request: Request, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const deadline = new AbortController();
    const timeoutError = (): Error =>
      new ShmCacheError(
        'TIMEOUT',
        `Waited ${request.timeout} ms for ${JSON.stringify(request.key)} to load.`,
      );
    const stopWatching = watchDeadline(request, timeoutError, (reason) => deadline.abort(reason));
    try {
      return await work(deadline.signal);
    } finally {
      stopWatching();
    }
  }

  async #obtain(request: Request, signal: AbortSignal): Promise<unknown> {
    const { key } = request;
    const { serializer } = this.#connection.settings;
    const startedAt = performance.now();
    for (;;) {
      signal.throwIfAborted();
      const raw = this.#connection.call((handle) => native.claimLease(handle, key));
      const outcome: ClaimOutcome = register(Register.Outcome);
      const lease = { key, id: register(Register.Lease), epoch: this.#connection.epoch };
      const flight = this.#flights.get(key);

      if (
        outcome === ClaimOutcome.HeldBySelf &&
        (flight?.lease.id !== lease.id || flight.lease.epoch !== lease.epoch)
      ) {
        // An engine lock timed out when we tried to give it up.
        this.#finish(lease, NOTHING, request);
      } else if (storedType() !== Stored.None) {
        try {
          return decode(raw, storedType(), serializer);
        } finally {
          if (outcome === ClaimOutcome.Granted) this.#refresh(request, lease);
        }
      } else if (outcome === ClaimOutcome.Granted) {
        return revive(await this.#runLoader(request, lease, signal), serializer);
      } else if (outcome === ClaimOutcome.HeldBySelf && flight !== undefined) {
        const loaded = await unlessAborted(flight.outcome, signal);
        if (loaded !== undefined) return revive(loaded, serializer);
      } else {
        const pauseMs = Math.min((performance.now() - startedAt) * PAUSE_SHARE, LONGEST_PAUSE_MS);
        await unlessAborted(sleep(Math.ceil(pauseMs)), signal);
      }
    }
  }

  /** The caller already has the stale value, so only its timeout applies, and a failure has nobody to go to. */
  #refresh(request: Request, lease: Lease): void {
    const unsignalled = { ...request, signal: undefined };
    this.#withDeadline(unsignalled, (signal) => this.#runLoader(request, lease, signal)).catch(
      () => undefined,
    );
  }

  async #runLoader(request: Request, lease: Lease, signal: AbortSignal): Promise<Encoded> {
    let resolveOutcome: (outcome: Encoded | undefined) => void = () => undefined;
    const flight = {
      lease,
      outcome: new Promise<Encoded | undefined>((resolve) => (resolveOutcome = resolve)),
    };
    this.#flights.set(lease.key, flight);
    try {
      const value = await unlessAborted(Promise.resolve(request.loader(lease.key, { signal })), signal);
      const encoded = encode(value, this.#connection.settings.serializer);
      // Its callers decode it later, when the loader or the serializer may have reused its buffer.
      if (encoded.payload instanceof Uint8Array) encoded.payload = Buffer.from(encoded.payload);
      this.#finish(lease, encoded, request);
      resolveOutcome(encoded);
      return encoded;
    } catch (error) {
      resolveOutcome(undefined);
      this.#releaseLease(lease);
      throw error;
    } finally {
      if (this.#flights.get(lease.key) === flight) this.#flights.delete(lease.key);
    }
  }

  /** A lease on a segment that has gone is void like any other. */
  #finish({ key, id, epoch }: Lease, { payload, type }: Encoded, { ttlMs, staleMs }: Lifetime): void {
    try {
      this.#connection.callWithin(epoch, (handle) =>
        native.finishLease(handle, key, payload, type, ttlMs, staleMs, id),
      );
    } catch (error) {
      if (epoch === this.#connection.epoch) throw error;
    }
  }

  /** Other processes wait for as long as we live and hold the lease, so we keep trying. */
  #releaseLease(lease: Lease): void {
    if (lease.epoch !== this.#connection.epoch) return;
    try {
      this.#connection.withShortTimeout((handle) =>
        native.finishLease(handle, lease.key, undefined, Stored.None, 0, 0, lease.id),
      );
    } catch (error) {
      if (faultNameOf(error) === 'LockTimeout')
        setTimeout(() => this.#releaseLease(lease), LONGEST_PAUSE_MS).unref();
    }
  }
}
