// A handle's side of the named locks; the segment's side is native/engine/sync/named_locks.h.
//
//   None --lock--> Acquiring --granted--> Locked --release--> Free --lock, one compare-and-swap--> Locked
//                                            '--release while another waits: handed over--> None
//
// The segment sees one contender per handle. That handle's own callers queue here, in order.
import type { Connection, Observer } from '../segment/connection.js';
import { ShmCacheError } from '../errors.js';
import { faultNameOf } from '../segment/faults.js';
import { AcquiredLock } from './acquired-lock.js';
import { type Handle, native, Register, register } from '../native/addon.js';
import { watchDeadline } from '../options/wait.js';
import type { NamedLock, WaitOptions } from '../types.js';

/** A doorbell rings for a release. Nothing rings for a death, so waiters also look this often. */
const RETRY_EVERY_MS = 25;

const enum State {
  None,
  Acquiring,
  Locked,
  Free,
}

/** How to ask the segment's table. Only `tryLock`, which is synchronous, may block for its lock. */
const enum AcquireMode {
  Blocking,
  Try,
  Queue,
}

interface Caller {
  resolve(lock: NamedLock): void;
  reject(reason: Error): void;
}

interface Local {
  readonly name: string;
  readonly onRelease: () => void;
  state: State;
  index: number;
  token: number;
  held: AcquiredLock | undefined;
  /** A Set keeps their order, and lets one leave from the middle. */
  callers: Set<Caller> | undefined;
}

/** A lock may be held for good, with no reference kept. Were its handle then collected, it would pass on. */
const uncollectable = new Set<NamedLocks>();

export class NamedLocks implements Observer {
  readonly #connection: Connection;
  readonly #locals = new Map<string, Local>();
  readonly #acquiring = new Set<Local>();
  /** Also what keeps the process alive while a caller waits. */
  #retryTimer: NodeJS.Timeout | undefined;
  #forgetAtSize = 0;
  /** Since when the table's own lock has been held by another at every look. */
  #blockedSince: number | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
    connection.observers.push(this);
  }

  tryLock(name: string): NamedLock | undefined {
    return this.#tryTake(this.#localFor(name), AcquireMode.Blocking);
  }

  lock(name: string, options: WaitOptions | undefined): NamedLock | Promise<NamedLock> {
    const local = this.#localFor(name);
    return this.#tryTake(local, AcquireMode.Try) ?? this.#wait(local, options ?? {});
  }

  onDoorbell(): void {
    const locals = [...this.#acquiring];
    for (const local of locals) {
      this.#serve(local);
      if (this.#blockedSince !== undefined) break;
    }
    if (!locals.some(({ callers }) => callers?.size)) this.#retryTimer?.unref();
  }

  /** Grants are void. Waiters stay, and their next retry queues them on the new segment, or fails. */
  onDetached(reason: ShmCacheError): void {
    for (const local of this.#locals.values()) {
      if (local.held !== undefined) AcquiredLock.lose(local.held, reason);
      local.held = undefined;
      this.#enter(local, local.callers?.size ? State.Acquiring : State.None);
    }
    if (reason.code === 'CLOSED') uncollectable.delete(this);
    if (this.#acquiring.size > 0) queueMicrotask(() => this.onDoorbell());
  }

  #localFor(name: string): Local {
    const known = this.#locals.get(name);
    if (known !== undefined) return known;
    if (this.#locals.size >= this.#forgetAtSize) this.#forgetIdle();
    const onRelease = (): void => this.#release(local);
    const local: Local = {
      name,
      onRelease,
      state: State.None,
      index: 0,
      token: 0,
      held: undefined,
      callers: undefined,
    };
    this.#locals.set(name, local);
    if (!this.#connection.closed) uncollectable.add(this);
    return local;
  }

  /** The segment caches only so many grants, so remembering more names gains nothing. The oldest go. */
  #forgetIdle(): void {
    const { maxNamedLocks } = this.#connection.description.limits;
    for (const { name, state } of this.#locals.values()) {
      if (this.#locals.size <= maxNamedLocks) break;
      if (state === State.None || state === State.Free) this.#locals.delete(name);
    }
    this.#forgetAtSize = this.#locals.size + maxNamedLocks;
  }

  #tryTake(local: Local, mode: AcquireMode): NamedLock | undefined {
    if (local.state === State.Free || local.state === State.None) return this.#take(local, mode);
    this.#connection.call((handle) => native.ping(handle));
    // Had the segment gone, the lock would no longer be ours.
    return (local.state as State) === State.None ? this.#take(local, mode) : undefined;
  }

  #take(local: Local, mode: AcquireMode): NamedLock | undefined {
    const connection = this.#connection;
    try {
      if (local.state === State.Free && native.reenterLock(connection.handle, local.index, local.token)) {
        return this.#hold(local, false);
      }
      this.#enter(local, mode === AcquireMode.Queue ? State.Acquiring : State.None);
      const acquire = (handle: Handle): number =>
        native.acquireLock(handle, local.name, mode === AcquireMode.Queue);
      local.token =
        mode === AcquireMode.Blocking ? acquire(connection.handle) : connection.withShortTimeout(acquire);
      this.#blockedSince = undefined;
    } catch (error) {
      if (mode !== AcquireMode.Blocking && this.#mayKeepWaiting(error)) return undefined;
      connection.recover(error);
      return this.#take(local, mode);
    }
    if (local.token === 0) return undefined;
    local.index = register(Register.LockIndex);
    return this.#hold(local, register(Register.HolderDied) === 1);
  }

  /** Brief waits for the table's lock add up to `lockTimeout`, with the event loop running in between. */
  #mayKeepWaiting(error: unknown): boolean {
    if (faultNameOf(error) !== 'LockTimeout') return false;
    this.#blockedSince ??= performance.now();
    if (performance.now() - this.#blockedSince < this.#connection.settings.lockTimeoutMs) return true;
    this.#blockedSince = undefined;
    return false;
  }

  #hold(local: Local, previousHolderDied: boolean): AcquiredLock {
    this.#enter(local, State.Locked);
    return (local.held = new AcquiredLock(local.name, local.token, previousHolderDied, local.onRelease));
  }

  #release(local: Local): void {
    local.held = undefined;
    let kept = false;
    try {
      kept = native.releaseLock(this.#connection.handle, local.index, local.token);
    } catch {
      // It fails only when the segment has gone, and the lock with it.
    }
    local.state = kept ? State.Free : State.None;
    if (local.callers?.size) this.#serve(local);
  }

  #wait(local: Local, options: WaitOptions): Promise<NamedLock> {
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        stopWatching();
        local.callers?.delete(caller);
      };
      const caller: Caller = {
        resolve: (lock) => (settle(), resolve(lock)),
        reject: (reason) => (settle(), reject(reason)),
      };
      const timeoutError = (): Error =>
        new ShmCacheError(
          'LOCK_TIMEOUT',
          `Waited ${options.timeout} ms for the lock ${JSON.stringify(local.name)}.`,
        );
      const stopWatching = watchDeadline(options, timeoutError, (reason) => {
        caller.reject(reason as Error);
        if (local.state === State.Acquiring && local.callers?.size === 0) this.#serve(local);
      });
      (local.callers ??= new Set()).add(caller);
      this.#retryTimer?.ref();
      if (local.state !== State.Locked) this.#serve(local);
    });
  }

  /** Gets the lock for the first caller, or queues for it. With no caller left, leaves the queue. */
  #serve(local: Local): void {
    const [first] = local.callers ?? [];
    if (first === undefined) return this.#withdraw(local);
    try {
      const lock = this.#take(local, AcquireMode.Queue);
      if (lock !== undefined) first.resolve(lock);
    } catch (error) {
      for (const caller of local.callers ?? []) caller.reject(error as Error);
      if (local.state === State.Free) this.#enter(local, State.None);
    }
  }

  #withdraw(local: Local): void {
    try {
      this.#connection.withShortTimeout((handle) => native.withdrawLock(handle, local.name));
      this.#blockedSince = undefined;
    } catch (error) {
      // Left in the queue, we would be offered the lock and never take it.
      if (faultNameOf(error) === 'LockTimeout') return void this.#mayKeepWaiting(error);
    }
    this.#enter(local, State.None);
  }

  #enter(local: Local, state: State): void {
    const wasAcquiring = local.state === State.Acquiring;
    local.state = state;
    if (state === State.Acquiring) {
      this.#acquiring.add(local);
      this.#retryTimer ??= setInterval(() => this.onDoorbell(), RETRY_EVERY_MS);
      if (!wasAcquiring) this.#retryTimer.ref();
    } else if (wasAcquiring && this.#acquiring.delete(local) && this.#acquiring.size === 0) {
      clearInterval(this.#retryTimer);
      this.#retryTimer = undefined;
    }
  }
}
