// A handle's side of the named locks; the segment's side is native/engine/sync/named_locks.h.
//
//   None --lock--> Acquiring --granted--> Locked --release--> Free --lock, one compare-and-swap--> Locked
//                                            '--release while another waits: handed over--> None
//
// The segment sees one contender per handle. That handle's own callers queue here, in order.
import type { Connection, Observer } from '../segment/connection.js';
import { ShmCacheError } from '../errors.js';
import { faultNameOf } from '../segment/faults.js';
import { AcquiredLock, type Grantor } from './acquired-lock.js';
import { type Handle, native, Register, register } from '../native/addon.js';
import { isSliceOver, nextSlice, runInSlice } from '../waiting/time-slice.js';
import { Waiter, WaitQueue } from '../waiting/waiters.js';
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

/**
 * One name, and the queue of this handle's callers for it. Thousands may be awaited, and the garbage collector
 * holds the event loop while it copies them, so this is one object and its callbacks are shared.
 */
class Local extends WaitQueue<Waiter<NamedLock>> implements Grantor {
  state = State.None;
  /** Our grant, or while Acquiring the one in the way. A token of 0 means that none is known. */
  index = 0;
  token = 0;
  held: AcquiredLock | undefined;

  constructor(
    readonly name: string,
    readonly events: LocalEvents,
  ) {
    super(Local.#onDeserted);
  }

  release(): void {
    this.events.released(this);
  }

  static #onDeserted(this: Local): void {
    this.events.deserted(this);
  }
}

interface LocalEvents {
  released(local: Local): void;
  deserted(local: Local): void;
}

/**
 * By native handle, those that hold a lock. It may be held for good, with no reference kept, and would pass on
 * were its handle collected. One that awaits a lock is kept by its timer.
 */
const holders: (NamedLocks | undefined)[] = [];

export class NamedLocks implements Observer {
  readonly #connection: Connection;
  readonly #locals = new Map<string, Local>();
  readonly #acquiring = new Set<Local>();
  /** Those that are worth a try, as soon as the event loop can spare the time. */
  readonly #due = new Set<Local>();
  readonly #events: LocalEvents = {
    released: (local) => this.#release(local),
    // In the same backlog as the last caller's rejection, so that it has left the segment's queue when it hears.
    deserted: (local) => runInSlice(() => this.#serve(local)),
  };
  #isServingDue = false;
  #heldCount = 0;
  #holderIndex = 0;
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
    const blockers = new Float64Array(2 * locals.length);
    locals.forEach(({ index, token }, at) => {
      blockers[2 * at] = index;
      blockers[2 * at + 1] = token;
    });
    try {
      native.checkBlockers(this.#connection.handle, blockers);
    } catch {
      // The segment has gone. Each one's retry follows it, or fails.
      blockers.fill(0);
    }
    locals.forEach((local, at) => blockers[2 * at + 1] === 0 && this.#due.add(local));
    void this.#serveDue();
    if (!locals.some(({ size }) => size > 0)) this.#retryTimer?.unref();
  }

  /** Grants are void. Waiters stay, and their next retry queues them on the new segment, or fails. */
  onDetached(reason: ShmCacheError): void {
    this.#voidGrants(reason, new Set());
  }

  /** Locks that are held have come along. Idle grants and places in queues have not. */
  onMigrated(): void {
    const connection = this.#connection;
    const locked = [...this.#locals.values()].filter(({ held }) => held !== undefined);
    const grants = Float64Array.from(locked.flatMap(({ token }) => [0, token]));
    native.resumeLocks(connection.handle, grants);
    const kept = new Set<Local>();
    locked.forEach((local, at) => {
      local.index = grants[2 * at] as number;
      if (grants[2 * at + 1] !== 0) kept.add(local);
    });
    this.#voidGrants(connection.errorFor('Gone'), kept);
  }

  #voidGrants(reason: ShmCacheError, kept: ReadonlySet<Local>): void {
    for (const local of this.#locals.values()) {
      if (kept.has(local)) continue;
      if (local.held !== undefined) AcquiredLock.lose(local.held, reason);
      local.held = undefined;
      local.token = 0;
      this.#enter(local, local.size > 0 ? State.Acquiring : State.None);
    }
    if (this.#heldCount > 0) holders[this.#holderIndex] = undefined;
    this.#heldCount = kept.size;
    if (kept.size > 0) holders[(this.#holderIndex = this.#connection.handle)] = this;
    if (this.#acquiring.size > 0) queueMicrotask(() => this.onDoorbell());
  }

  #localFor(name: string): Local {
    const known = this.#locals.get(name);
    if (known !== undefined) return known;
    if (this.#locals.size >= this.#forgetAtSize) this.#forgetIdle();
    const local = new Local(name, this.#events);
    this.#locals.set(name, local);
    return local;
  }

  /** The segment caches only so many grants, so remembering more names gains nothing. The oldest go. */
  #forgetIdle(): void {
    const { maxNamedLocks } = this.#connection.description.limits;
    for (const { name, state, size } of this.#locals.values()) {
      if (this.#locals.size <= maxNamedLocks) break;
      if (isIdle(state) && size === 0) this.#locals.delete(name);
    }
    this.#forgetAtSize = this.#locals.size + maxNamedLocks;
  }

  #tryTake(local: Local, mode: AcquireMode): NamedLock | undefined {
    if (isIdle(local.state) && local.size === 0) return this.#take(local, mode);
    this.#connection.call((handle) => native.ping(handle));
    // Had the segment gone, the lock would no longer be ours.
    return local.state === State.None && local.size === 0 ? this.#take(local, mode) : undefined;
  }

  #take(local: Local, mode: AcquireMode): NamedLock | undefined {
    const connection = this.#connection;
    let granted: boolean;
    try {
      if (local.state === State.Free && native.reenterLock(connection.handle, local.index, local.token)) {
        return this.#hold(local, false);
      }
      this.#enter(local, mode === AcquireMode.Queue ? State.Acquiring : State.None);
      local.token = 0;
      const acquire = (handle: Handle): boolean =>
        native.acquireLock(handle, local.name, mode === AcquireMode.Queue);
      granted =
        mode === AcquireMode.Blocking ? acquire(connection.handle) : connection.withShortTimeout(acquire);
      this.#blockedSince = undefined;
    } catch (error) {
      if (mode !== AcquireMode.Blocking && this.#mayKeepWaiting(error)) return undefined;
      connection.recover(error);
      return this.#take(local, mode);
    }
    local.index = register(Register.LockIndex);
    local.token = register(Register.LockToken);
    return granted ? this.#hold(local, register(Register.HolderDied) === 1) : undefined;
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
    if (this.#heldCount++ === 0) holders[(this.#holderIndex = this.#connection.handle)] = this;
    return (local.held = new AcquiredLock(local.name, local.token, previousHolderDied, local));
  }

  #release(local: Local): void {
    local.held = undefined;
    if (--this.#heldCount === 0) holders[this.#holderIndex] = undefined;
    try {
      const kept = native.releaseLock(this.#connection.handle, local.index, local.token);
      local.state = kept ? State.Free : State.None;
    } catch {
      // The segment has gone, and the lock with it, or it has moved, and following it releases the lock there.
      local.state = State.None;
      this.#connection.detachIfGone();
    }
    if (local.size > 0) this.#serveSoon(local);
  }

  #wait(local: Local, options: WaitOptions): Promise<NamedLock> {
    const { timeout } = options;
    const caller = new Waiter<NamedLock>(
      options,
      () =>
        new ShmCacheError('LOCK_TIMEOUT', `Waited ${timeout} ms for the lock ${JSON.stringify(local.name)}.`),
    );
    local.push(caller);
    this.#retryTimer?.ref();
    // At once, so that its place in the segment's queue is its place in time.
    if (local.size === 1) this.#serve(local);
    return caller.promise;
  }

  /** A long queue hands the lock from one microtask to the next, which must not starve the event loop. */
  #serveSoon(local: Local): void {
    if (!isSliceOver()) return this.#serve(local);
    this.#due.add(local);
    void this.#serveDue();
  }

  async #serveDue(): Promise<void> {
    if (this.#isServingDue) return;
    this.#isServingDue = true;
    for (const local of this.#due) {
      if (isSliceOver()) await nextSlice();
      this.#due.delete(local);
      this.#serve(local);
      // The rest would wait for the table's lock too. They get their turn at the next look.
      if (this.#blockedSince !== undefined) break;
      // Lets those who were served run, so that their work counts against the slice.
      await Promise.resolve();
    }
    this.#isServingDue = false;
  }

  /** Gets the lock for the first caller, or queues for it. With no caller left, leaves the queue. */
  #serve(local: Local): void {
    const { first } = local;
    if (first === undefined && local.state === State.Acquiring) this.#withdraw(local);
    if (first === undefined || local.state === State.Locked) return;
    try {
      const lock = this.#take(local, AcquireMode.Queue);
      if (lock !== undefined) first.resolve(lock);
    } catch (error) {
      for (const caller of local.takeAll()) caller.reject(error);
      if (local.state === State.Free) this.#enter(local, State.None);
    }
  }

  #withdraw(local: Local): void {
    local.token = 0;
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

function isIdle(state: State): boolean {
  return state === State.None || state === State.Free;
}
