import { type ChildProcess, fork } from 'node:child_process';
import { CommandError } from '../errors/command-error.js';
import type { Parcel } from './batch.js';
import { type Job, laneCount, type Order, type Report } from './protocol.js';
import type { Tally } from './tally.js';

export interface LaneState {
  phase: 'starting' | 'ready' | 'running' | 'stopping' | 'done';
  /** Sent, and not yet answered. */
  parcels: Parcel[];
  /** Counted by the crew's watchdog, and reset by each report. */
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
  readonly lanes: LaneState[];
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
    this.lanes = Array.from({ length: laneCount(job) }, () => ({
      phase: 'starting',
      parcels: [],
      silentTicks: 0,
    }));
    this.#child = fork(new URL('./worker-main.js', import.meta.url), [JSON.stringify(job)], {
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.#child.on('message', (report: Report) => this.#hear(report));
    this.#child.on('error', (error) => this.fail('WORKER_FAILED', `could not be run: ${error.message}.`));
    this.#child.on('close', (status, signal) => this.#end(signal ?? `exit status ${status}`));
  }

  get isReady(): boolean {
    return this.lanes.every((lane) => lane.phase === 'ready');
  }

  start(): void {
    for (const lane of this.lanes) lane.phase = 'running';
    this.#send({ type: 'start' });
  }

  give(lane: LaneState, parcel: Parcel): void {
    lane.parcels.push(parcel);
    this.#send({ type: 'parcel', lane: this.lanes.indexOf(lane), parcel });
  }

  stop(): void {
    for (const lane of this.lanes) lane.phase = 'stopping';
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

  #send(order: Order): void {
    // A send fails only when the process has ended, and `close` tells of that.
    if (this.#child.connected) this.#child.send(order, () => {});
  }

  #hear(report: Report): void {
    const lane = this.lanes[report.lane];
    if (!lane) return;
    lane.silentTicks = 0;
    switch (report.type) {
      case 'ready':
        if (lane.phase === 'starting') lane.phase = 'ready';
        break;
      case 'tally':
        lane.parcels.shift();
        this.hasWorked = true;
        this.events.onTally(report.tally, report.atMs);
        break;
      case 'failed':
        this.fail(report.code ?? 'WORKER_FAILED', `failed: ${report.message}`);
        break;
      case 'done':
        lane.phase = 'done';
    }
    this.events.onChange();
  }

  #end(cause: string): void {
    this.hasEnded = true;
    if (!this.wasKilled && this.lanes.some((lane) => lane.phase !== 'done')) {
      this.fail('WORKER_FAILED', `ended before it was told to, with ${cause}.`);
    }
    this.events.onChange();
  }
}
