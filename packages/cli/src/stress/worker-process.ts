import { type ChildProcess, fork } from 'node:child_process';
import { CommandError } from '../errors/command-error.js';
import { type Job, type PoolMessage, type WorkerMessage, workersPerProcess } from './protocol.js';
import type { Tally } from './tally.js';
import type { TraceChunk } from './trace-chunk.js';

export interface WorkerState {
  phase: 'starting' | 'ready' | 'running' | 'stopping' | 'done';
  /** Sent, and not yet answered. */
  chunks: TraceChunk[];
  /** Counted by the pool's watchdog, and reset by each report. */
  silentTicks: number;
}

export interface WorkerEvents {
  onTally(tally: Tally, atMs: number): void;
  onFailure(error: Error): void;
  /** After every report, and when the process has ended. */
  onChange(): void;
}

/** The command's view of one worker process. */
export class WorkerProcess {
  readonly workers: WorkerState[];
  /** It has made requests. */
  hasWorked = false;
  wasKilled = false;
  /** It has exited, and all its reports have been read. */
  hasEnded = false;

  readonly #child: ChildProcess;

  constructor(
    job: Job,
    private readonly events: WorkerEvents,
  ) {
    this.workers = Array.from({ length: workersPerProcess(job) }, () => ({
      phase: 'starting',
      chunks: [],
      silentTicks: 0,
    }));
    this.#child = fork(new URL('./worker-main.js', import.meta.url), [JSON.stringify(job)], {
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.#child.on('message', (report: WorkerMessage) => this.#receive(report));
    this.#child.on('error', (error) => this.fail('WORKER_FAILED', `could not be run: ${error.message}.`));
    this.#child.on('close', (status, signal) => this.#end(signal ?? `exit status ${status}`));
  }

  get isReady(): boolean {
    return this.workers.every((worker) => worker.phase === 'ready');
  }

  start(): void {
    for (const worker of this.workers) worker.phase = 'running';
    this.#send({ type: 'start' });
  }

  assign(worker: WorkerState, chunk: TraceChunk): void {
    worker.chunks.push(chunk);
    this.#send({ type: 'chunk', worker: this.workers.indexOf(worker), chunk });
  }

  stop(): void {
    for (const worker of this.workers) worker.phase = 'stopping';
    this.#send({ type: 'stop' });
  }

  kill(): void {
    this.wasKilled = true;
    this.#child.kill('SIGKILL');
  }

  /** `problem` continues "Worker 123 ...". */
  fail(code: string, problem: string): void {
    const name = this.#child.pid === undefined ? 'A worker' : `Worker ${this.#child.pid}`;
    this.events.onFailure(new CommandError(code, `${name} ${problem}`));
  }

  #send(message: PoolMessage): void {
    // A send fails only when the process has ended, and `close` tells of that.
    if (this.#child.connected) this.#child.send(message, () => {});
  }

  #receive(report: WorkerMessage): void {
    const worker = this.workers[report.worker];
    if (!worker) return;
    worker.silentTicks = 0;
    switch (report.type) {
      case 'ready':
        if (worker.phase === 'starting') worker.phase = 'ready';
        break;
      case 'tally':
        worker.chunks.shift();
        this.hasWorked = true;
        this.events.onTally(report.tally, report.atMs);
        break;
      case 'failed':
        this.fail(report.code ?? 'WORKER_FAILED', `failed: ${report.message}`);
        break;
      case 'done':
        worker.phase = 'done';
    }
    this.events.onChange();
  }

  #end(cause: string): void {
    this.hasEnded = true;
    if (!this.wasKilled && this.workers.some((worker) => worker.phase !== 'done')) {
      this.fail('WORKER_FAILED', `ended before it was told to, with ${cause}.`);
    }
    this.events.onChange();
  }
}
