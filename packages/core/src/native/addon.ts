// The engine's calls, as native/binding defines them. Nothing here is public.
import { loadAddon } from './load-addon.js';

/** An attachment. A number that names none makes a call throw `Closed`. */
export type Handle = number;
export const NO_HANDLE: Handle = -1;

/** Mirrors `ValueType` in layout.h. Text is passed as Latin1 and stored as whichever fits. */
export const enum Stored {
  None,
  Placeholder,
  Float64,
  Int64,
  Latin1,
  Wtf8,
  Bytes,
  ObjectLatin1,
  ObjectWtf8,
  ObjectBytes,
  Serialized,
  Shaped,
  Parted,
  Part,
  Tagged,
  TaggedParted,
}

/** Mirrors `Register` in session.h. Each holds until the next call into the engine. */
export const enum Register {
  Type,
  Bytes,
  Version,
  TtlMs,
  StaleMs,
  Heat,
  Bucket,
  Stripe,
  Zone,
  ScanHash,
  SampleHash,
  SequenceLow,
  SequenceHigh,
  ExpiresAtMs,
  Tagged,
  Tick,
  GoneTick,
  StaleTick,
  NowMs,
  Outcome,
  Lease,
  NotFoundLease,
  NotStoredLease,
  FailedLease,
  EarlierFailedLease,
  LockIndex,
  LockToken,
  HolderDied,
  FirstBatchType,
}

export const enum ReadMode {
  /** Counts, and warms the entry. */
  Get,
  Peek,
  /** Leaves the value where it is. */
  Metadata,
}

export const enum Condition {
  Always,
  IfAbsent,
  IfPresent,
  IfVersion,
}

export const enum ClaimOutcome {
  Live,
  Granted,
  HeldByOther,
  HeldBySelf,
  RetryLater,
  Ended,
  NoRoom,
  KeptForWaiter,
}

export const enum LoadEndReason {
  Abandoned,
  Failed,
  NotFound,
  NotStored,
}

/** Mirrors `RecordedCall` in events.h. */
export enum RecordedCall {
  Hit,
  Miss,
  Set,
  Delete,
  Touch,
  Clear,
}

export const BATCH_KEYS = 50;
export const NO_VERSION = -1;

/** An object's text, while its structure lies in `exchange`, or else both. See native/binding/shapes.h. */
export type ShapedPayload = string | readonly [structure: Buffer, text: string];
export type Payload = string | number | bigint | Uint8Array | ShapedPayload | undefined;
/** A value as it leaves the engine. Small byte values come as their length, and lie in `exchange`. */
export type Raw = string | number | bigint | Buffer | ShapedPayload | undefined;

/** An owner of -1 accepts anyone's segment. */
export type Access = [path: string, owner: number, lockTimeoutMs: number];
export type Plan = [
  size: number,
  zoneSize: number,
  zones: number,
  buckets: number,
  lockStripes: number,
  attachments: number,
  namedLocks: number,
  policy: number,
  format: number,
];
/** A `ttlMs` of 0 never expires. */
type Write = [handle: Handle, key: string, payload: Payload, type: Stored, ttlMs: number];
/** At least one, and none twice. */
export type Tags = readonly string[] | undefined;
/** A migration that this thread runs. */
export type MigrationJob = object;
/** JSON text. */
type Report = string;

interface Addon {
  start(registers: Float64Array, exchange: Uint8Array, onNotification: (handle: Handle) => void): void;
  counters(): Report;
  /** Empty if the system names none. */
  defaultDirectory(): string;

  roomForZones(...plan: Plan): number;
  create(...args: [...Access, mode: number, ...Plan]): boolean;
  destroy(...access: Access): boolean;
  attach(...args: [...Access, readOnly: boolean, salvage: boolean, thread: number, title: string]): Handle;
  /** A new handle, on the segment that a migration has put in the place of this one's. */
  follow(handle: Handle, thread: number, title: string): Handle;
  detach(handle: Handle, inBackground?: boolean): void;
  /** Clears up after a migrator that has died. */
  tidy(handle: Handle): void;
  ping(handle: Handle): void;
  count(handle: Handle, counter: string): void;
  setShortTimeout(handle: Handle, short: boolean): void;
  describe(handle: Handle): Report;
  sharedWords(handle: Handle): ArrayBuffer | undefined;

  get(handle: Handle, key: string): Raw;
  read(handle: Handle, key: string, mode: ReadMode): Raw;
  /** A peek, after which `tagsRead` gives the entry's tags if a register says that it has any. */
  readWithTags(handle: Handle, key: string, valueToo: boolean): Raw;
  tagsRead(): string[];
  getNear(handle: Handle, key: string, knownVersion: number): Raw;
  readClock(handle: Handle): void;
  fixClock(handle: Handle, nowMs: number): void;
  getBatch(handle: Handle, collect: (...values: Raw[]) => Raw[], ...keys: string[]): Raw[];
  /** Leaves the first hash that it has not seen in a register. */
  scan(handle: Handle, prefix: string, firstHash: number): string[];

  set(...args: [...Write, staleMs?: number]): void;
  setIf(
    ...args: [
      ...Write,
      staleMs: number,
      when: Condition,
      version: number,
      stripe: number,
      keepExpiry: boolean,
      keepStaleMs: boolean,
      tags: Tags,
    ]
  ): boolean;
  delete(handle: Handle, key: string): boolean;
  touch(handle: Handle, key: string, ttlMs: number): boolean;
  incrementNumber(
    handle: Handle,
    key: string,
    by: number,
    initial: number,
    ttlMs: number,
    tags: Tags,
  ): number;
  incrementBigint(
    handle: Handle,
    key: string,
    by: bigint,
    initial: bigint,
    ttlMs: number,
    tags: Tags,
  ): bigint;
  clear(handle: Handle): void;
  deleteByPrefix(handle: Handle, prefix: string, firstBucket: number, buckets: number): number;

  invalidateTags(handle: Handle, tags: readonly string[], stale: boolean): void;
  /** Fills the registers with the tick of now, and those of the tags' latest invalidations; with none, of any tag's. */
  readTicks(handle: Handle, tags: Tags): void;
  tagUsage(handle: Handle): Report;

  /** Undefined while another migrator is at work. */
  beginMigration(...args: [handle: Handle, thread: number, title: string, ...Plan]): MigrationJob | undefined;
  stepMigration(handle: Handle, job: MigrationJob, cancel: boolean): Promise<void>;
  /** Undefined while it goes on. Throws what a step has. */
  migrationResult(handle: Handle, job: MigrationJob): Report | undefined;
  /** The next object that the successor cannot take in its shaped form. */
  valueToRecode(handle: Handle, job: MigrationJob): ShapedPayload | undefined;
  storeRecoded(handle: Handle, job: MigrationJob, payload: Payload, type: Stored): void;
  dropRecoded(handle: Handle, job: MigrationJob): void;
  migration(handle: Handle): Report | undefined;

  /** The shape's id, or 0 if the table refuses it. */
  shareShape(handle: Handle, template: string, uses: number): number;
  shapeNames(handle: Handle, id: number): string | undefined;
  shapeUsage(handle: Handle): Report;

  /** A `loadTimeoutMs` of 0 is none. */
  claimLease(
    handle: Handle,
    key: string,
    seenLease: number,
    loadTimeoutMs: number,
    mayTakeRoom: boolean,
  ): Raw;
  storeLoaded(
    ...args: [...Write, staleMs: number, lease: number, tags: Tags, beganAt: number | undefined]
  ): boolean;
  endLoad(
    handle: Handle,
    key: string,
    lease: number,
    reason: LoadEndReason,
    retryAfterMs: number,
    failure: string,
  ): boolean;

  drainRecording(handle: Handle, recordBelow: number, withKeys: boolean): Report;
  stopRecording(handle: Handle): void;
  recorder(handle: Handle): Report | undefined;

  /** Whether it was granted. The registers describe that grant, or else the one in the way. */
  acquireLock(handle: Handle, name: string, queue: boolean): boolean;
  /** Takes pairs of an index and a token, and zeroes the token of each grant that no longer blocks. */
  checkBlockers(handle: Handle, pairs: Float64Array): void;
  /** After a migration: sets the index in each such pair, or zeroes its token, and releases our other grants. */
  resumeLocks(handle: Handle, pairs: Float64Array): void;
  reenterLock(handle: Handle, index: number, token: number): boolean;
  /** Whether the grant is kept. */
  releaseLock(handle: Handle, index: number, token: number): boolean;
  withdrawLock(handle: Handle, name: string): void;
  lastToken(handle: Handle): number;
  raiseTokens(handle: Handle, floor: number): void;

  totals(handle: Handle): Report;
  zones(handle: Handle): Report;
  zoneChunks(handle: Handle, zone: number): Report;
  chains(handle: Handle, firstBucket: number, count: number): Report;
  locate(handle: Handle, key: string): Report;
  heldLocks(handle: Handle): Report;
  contendedLocks(handle: Handle): Report;
  namedLocks(handle: Handle): Report;
  loads(handle: Handle): Report;
  attachments(handle: Handle): Report;
  hotKeys(handle: Handle): Report;
  verify(handle: Handle, repair: boolean): Report;
}

export const registers = new Float64Array(Register.FirstBatchType + BATCH_KEYS);
export const exchange = Buffer.allocUnsafeSlow(64 * 1024);

/** Who is told when a handle's doorbell rings or its segment goes. @internal */
export const listeners = new Map<Handle, WeakRef<{ onNotification(): void; detachIfGone(): void }>>();

/** Where the engine cannot load, importing still works, so that an app can fall back; its first call throws. */
function load(): { native: Addon; isSupported: boolean } {
  try {
    const addon = loadAddon() as Addon;
    const notify = (handle: Handle): void => listeners.get(handle)?.deref()?.onNotification();
    addon.start(registers, exchange, notify);
    // The engine does not keep these alive.
    const lent = { value: [registers, exchange, notify] };
    // Node-API fills its exports in as a hash table. As a prototype, V8 makes its functions constants.
    return { native: Object.create(addon, { lent }) as Addon, isSupported: true };
  } catch (error) {
    const fail = (): never => {
      throw error;
    };
    const get = (_: Addon, name: string | symbol): (() => Report) =>
      name === 'counters' ? () => '[]' : fail;
    return { native: new Proxy({} as Addon, { get }), isSupported: false };
  }
}

export const { native, isSupported } = load();

export function register(index: Register): number {
  return registers[index] as number;
}

export function storedType(): Stored {
  return registers[Register.Type] as Stored;
}
