import { formatDuration } from '@shmcache/tui/format';
import type { Parcel } from './batch.js';
import type { Job } from './protocol.js';
import type { Random } from './random.js';
import { type LaneState, type WorkerEvents, WorkerProcess } from './worker-process.js';

export interface CrewOptions {
  size: number;
  job: Omit<Job, 'serial'>;
  /** A worker that owes a report for this long is taken to hang. */
  silenceLimitMs: number;
  onTally: WorkerEvents['onTally'];
}

/** Enough that a lane has work while the command waits for a core; few enough to keep a trace's order. */
const PARCELS_PER_LANE = 4;
/** Silence is counted in ticks, not read from a clock, so that Ctrl-Z is not taken for a hang. */
const WATCHDOG_TICKS = 30;

/** The worker processes of one run. Once one has failed, every wait here rejects. */
export class Crew {
  kills = 0;

  #workers: WorkerProcess[] = [];
  #nextSerial = 0;
  #phase: 'assembling' | 'running' | 'stopping' = 'assembling';
  readonly #backlog: Parcel[] = [];
  readonly #waiters = new Set<() => void>();
  readonly #watchdog: NodeJS.Timeout;
  #failure: Error | undefined;

  constructor(private readonly options: CrewOptions) {
    process.on('exit', this.#killAll);
    this.#watchdog = setInterval(() => this.#watch(), options.silenceLimitMs / WATCHDOG_TICKS);
    for (let count = 0; count < options.size; count++) this.#hire();
  }

  whenReady(): Promise<void> {
    return this.#until(() => this.#workers.every((worker) => worker.isReady));
  }

  /** Never resolves. */
  whenFailed(): Promise<void> {
    return this.#until(() => false);
  }

  start(): void {
    this.#phase = 'running';
    this.#update();
  }

  /** Resolves when a lane has been given the parcel. */
  dispatch(parcel: Parcel): Promise<void> {
    this.#backlog.push(parcel);
    this.#update();
    return this.#until(() => this.#backlog.length === 0);
  }

  /** Resolves when every parcel has been run. */
  whenDrained(): Promise<void> {
    const isIdle = (worker: WorkerProcess): boolean =>
      worker.lanes.every((lane) => lane.parcels.length === 0);
    return this.#until(() => this.#backlog.length === 0 && this.#workers.every(isIdle));
  }

  /** Waits until most workers are at work: a kill proves little without a busy victim and a busy survivor. */
  async killOne(random: Random): Promise<void> {
    const atWork = (): WorkerProcess[] =>
      this.#workers.filter((worker) => worker.hasWorked && !worker.wasKilled);
    await this.#until(() => atWork().length > this.options.size / 2);
    if (this.#phase !== 'running') return;
    const victims = atWork();
    victims[random.below(victims.length)]?.kill();
    this.kills++;
    this.#hire();
  }

  /** Resolves when the last tallies are in and every process has ended. */
  stop(): Promise<void> {
    this.#phase = 'stopping';
    for (const worker of this.#workers) worker.stop();
    return this.#until(() => this.#workers.length === 0);
  }

  /** Ends whatever still runs. */
  async dispose(): Promise<void> {
    this.#phase = 'stopping';
    clearInterval(this.#watchdog);
    this.#killAll();
    while (this.#workers.length > 0) await new Promise<void>((resolve) => this.#waiters.add(resolve));
    process.off('exit', this.#killAll);
  }

  readonly #killAll = (): void => {
    for (const worker of this.#workers) worker.kill();
  };

  #hire(): void {
    const events: WorkerEvents = {
      onTally: this.options.onTally,
      onChange: () => this.#update(),
      onFailure: (error) => {
        this.#failure ??= error;
        this.#update();
      },
    };
    this.#workers.push(new WorkerProcess({ ...this.options.job, serial: this.#nextSerial++ }, events));
  }

  #update(): void {
    // What a killed worker left undone goes to the others, so every request of a trace is made.
    const ended = this.#workers.filter((worker) => worker.hasEnded);
    this.#backlog.unshift(...ended.flatMap((worker) => worker.lanes.flatMap((lane) => lane.parcels)));
    this.#workers = this.#workers.filter((worker) => !worker.hasEnded);
    if (this.#phase === 'running') {
      for (const worker of this.#workers) if (worker.isReady) worker.start();
      this.#handOutBacklog();
    }
    for (const wake of this.#waiters) wake();
    this.#waiters.clear();
  }

  #handOutBacklog(): void {
    for (let depth = 0; depth < PARCELS_PER_LANE && this.#backlog.length > 0; depth++) {
      for (const worker of this.#workers) {
        for (const lane of worker.lanes) {
          const hasRoom = !worker.wasKilled && lane.phase === 'running' && lane.parcels.length <= depth;
          const parcel = hasRoom ? this.#backlog.shift() : undefined;
          if (parcel) worker.give(lane, parcel);
        }
      }
    }
  }

  #watch(): void {
    const { job, silenceLimitMs } = this.options;
    const owesReport = ({ phase, parcels }: LaneState): boolean =>
      phase === 'running' ? job.load.kind === 'generated' || parcels.length > 0 : phase !== 'ready';
    for (const worker of this.#workers) {
      if (worker.lanes.filter(owesReport).some((lane) => ++lane.silentTicks > WATCHDOG_TICKS)) {
        worker.fail('WORKER_HUNG', `has not answered for ${formatDuration(silenceLimitMs)}.`);
      }
    }
  }

  async #until(isMet: () => boolean): Promise<void> {
    for (;;) {
      if (this.#failure) throw this.#failure;
      if (isMet()) return;
      await new Promise<void>((resolve) => this.#waiters.add(resolve));
    }
  }
}
