import { formatDuration } from '@shmcache/tui/format';
import type { Job } from './protocol.js';
import type { Random } from './random.js';
import type { TraceChunk } from './trace-chunk.js';
import { type WorkerEvents, WorkerProcess, type WorkerState } from './worker-process.js';

export interface WorkerPoolOptions {
  size: number;
  job: Omit<Job, 'serial'>;
  /** A worker whose report is overdue by this long is taken to hang. */
  hangTimeoutMs: number;
  onTally: WorkerEvents['onTally'];
}

/** Enough that a worker has work while the command waits for a core; few enough to keep a trace's order. */
const CHUNKS_PER_WORKER = 4;
/** Silence is counted in ticks, not read from a clock, so that Ctrl-Z is not taken for a hang. */
const WATCHDOG_TICKS = 30;

/** The worker processes of one run. Once one has failed, every wait here rejects. */
export class WorkerPool {
  kills = 0;

  #processes: WorkerProcess[] = [];
  #nextSerial = 0;
  #phase: 'starting' | 'running' | 'stopping' = 'starting';
  readonly #backlog: TraceChunk[] = [];
  readonly #waiters = new Set<() => void>();
  readonly #watchdog: NodeJS.Timeout;
  #failure: Error | undefined;

  constructor(private readonly options: WorkerPoolOptions) {
    process.on('exit', this.#killAll);
    this.#watchdog = setInterval(() => this.#checkForHangs(), options.hangTimeoutMs / WATCHDOG_TICKS);
    for (let count = 0; count < options.size; count++) this.#spawn();
  }

  whenReady(): Promise<void> {
    return this.#until(() => this.#processes.every((child) => child.isReady));
  }

  /** Never resolves. */
  whenFailed(): Promise<void> {
    return this.#until(() => false);
  }

  start(): void {
    this.#phase = 'running';
    this.#update();
  }

  /** Resolves when a worker has been given the chunk. */
  dispatch(chunk: TraceChunk): Promise<void> {
    this.#backlog.push(chunk);
    this.#update();
    return this.#until(() => this.#backlog.length === 0);
  }

  /** Resolves when every chunk has been run. */
  whenDrained(): Promise<void> {
    const isIdle = (child: WorkerProcess): boolean =>
      child.workers.every((worker) => worker.chunks.length === 0);
    return this.#until(() => this.#backlog.length === 0 && this.#processes.every(isIdle));
  }

  /** Waits until most processes are at work: a kill proves little without a busy victim and a busy survivor. */
  async killOne(random: Random): Promise<void> {
    const busy = (): WorkerProcess[] =>
      this.#processes.filter((child) => child.hasWorked && !child.wasKilled);
    await this.#until(() => busy().length > this.options.size / 2);
    if (this.#phase !== 'running') return;
    const victims = busy();
    victims[random.below(victims.length)]?.kill();
    this.kills++;
    this.#spawn();
  }

  /** Resolves when the last tallies are in and every process has ended. */
  stop(): Promise<void> {
    this.#phase = 'stopping';
    for (const child of this.#processes) child.stop();
    return this.#until(() => this.#processes.length === 0);
  }

  /** Ends whatever still runs. */
  async dispose(): Promise<void> {
    this.#phase = 'stopping';
    clearInterval(this.#watchdog);
    this.#killAll();
    while (this.#processes.length > 0) await new Promise<void>((resolve) => this.#waiters.add(resolve));
    process.off('exit', this.#killAll);
  }

  readonly #killAll = (): void => {
    for (const child of this.#processes) child.kill();
  };

  #spawn(): void {
    const events: WorkerEvents = {
      onTally: this.options.onTally,
      onChange: () => this.#update(),
      onFailure: (error) => {
        this.#failure ??= error;
        this.#update();
      },
    };
    this.#processes.push(new WorkerProcess({ ...this.options.job, serial: this.#nextSerial++ }, events));
  }

  #update(): void {
    // What a killed process left undone goes to the others, so every request of a trace is made.
    const ended = this.#processes.filter((child) => child.hasEnded);
    this.#backlog.unshift(...ended.flatMap((child) => child.workers.flatMap((worker) => worker.chunks)));
    this.#processes = this.#processes.filter((child) => !child.hasEnded);
    if (this.#phase === 'running') {
      for (const child of this.#processes) if (child.isReady) child.start();
      this.#assignBacklog();
    }
    for (const wake of this.#waiters) wake();
    this.#waiters.clear();
  }

  #assignBacklog(): void {
    for (let depth = 0; depth < CHUNKS_PER_WORKER && this.#backlog.length > 0; depth++) {
      for (const child of this.#processes) {
        for (const worker of child.workers) {
          const hasRoom = !child.wasKilled && worker.phase === 'running' && worker.chunks.length <= depth;
          const chunk = hasRoom ? this.#backlog.shift() : undefined;
          if (chunk) child.assign(worker, chunk);
        }
      }
    }
  }

  #checkForHangs(): void {
    const { job, hangTimeoutMs } = this.options;
    const isReportDue = ({ phase, chunks }: WorkerState): boolean =>
      phase === 'running' ? job.load.kind === 'generated' || chunks.length > 0 : phase !== 'ready';
    for (const child of this.#processes) {
      if (child.workers.filter(isReportDue).some((worker) => ++worker.silentTicks > WATCHDOG_TICKS)) {
        child.fail('WORKER_HUNG', `has not answered for ${formatDuration(hangTimeoutMs)}.`);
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
