// The running monitor without its terminal: timers and keys go in, models come out.
import type { Detail } from '../../sample/detail.js';
import type { SegmentFollower } from '../../sample/follower.js';
import { type Focus, LOCK_POLL_MS } from '../../sample/sampler.js';
import type { Size } from '../draw/size.js';
import type { ViewName } from '../views/view.js';
import { contextOf } from './context.js';
import { type Command, press } from './keymap.js';
import { type Model, targetOf, type UiState, withCursor } from './state.js';

/** The second snapshot, which brings the first rates, does not wait for a whole interval. */
const FIRST_INTERVAL_MS = 250;
/** A zone or a value can be huge. An open one is read again only as often as keeps to this part of the time. */
const DETAIL_TIME_SHARE = 0.01;
/** The header, the verdict, the tabs, two borders, the columns' titles and the key bar. */
const ROWS_AROUND_A_LIST = 7;
const FOCUS: Record<ViewName, Focus> = {
  overview: 'none',
  zones: 'zones',
  chains: 'entries',
  locks: 'none',
  processes: 'none',
  keys: 'entries',
};

export type Source = Pick<SegmentFollower, 'snapshot' | 'sample' | 'pollLocks' | 'detail'>;

export class Monitor {
  #model: Model;
  #onChange: ((model: Model) => void) | undefined;
  #onError: ((error: unknown) => void) | undefined;
  #sampleTimer: NodeJS.Timeout | undefined;
  #detailDueMs = 0;

  constructor(
    private readonly source: Source,
    ui: UiState,
  ) {
    this.#model = { ui, snapshot: source.snapshot, detail: {} };
  }

  get model(): Model {
    return this.#model;
  }

  /** Samples until the returned function is called. */
  start(onChange: (model: Model) => void, onError: (error: unknown) => void): () => void {
    this.#onChange = onChange;
    this.#onError = onError;
    const pollTimer = setInterval(() => this.#reportingErrors(() => this.source.pollLocks()), LOCK_POLL_MS);
    this.#sampleIn(Math.min(FIRST_INTERVAL_MS, this.#model.ui.intervalMs));
    return () => {
      clearInterval(pollTimer);
      clearTimeout(this.#sampleTimer);
    };
  }

  press(key: string, frame: Size): Command | undefined {
    const before = this.#model.ui;
    const ui = press(contextOf(this.#model), key, Math.max(1, frame.height - ROWS_AROUND_A_LIST));
    if (typeof ui === 'string') return ui;
    if (ui.intervalMs !== before.intervalMs) this.#sampleIn(ui.intervalMs);
    const resumed = before.paused && !ui.paused;
    this.#publish({
      ui,
      snapshot: resumed ? this.source.snapshot : this.#model.snapshot,
      detail: targetOf(ui) === targetOf(before) ? this.#model.detail : this.#readDetail(ui),
    });
    return undefined;
  }

  moveCursor(cursor: number): void {
    this.#publish({ ...this.#model, ui: withCursor(this.#model.ui, cursor) });
  }

  #sampleIn(delayMs: number): void {
    clearTimeout(this.#sampleTimer);
    this.#sampleTimer = setTimeout(() => this.#reportingErrors(() => this.#sample()), delayMs);
  }

  /** Sampling goes on during a pause, so that the charts and the held times have no gap. */
  #sample(): void {
    const { ui, detail } = this.#model;
    this.#sampleIn(ui.intervalMs);
    const snapshot = this.source.sample(ui.views.keys.filter, FOCUS[ui.view]);
    if (ui.paused) return;
    this.#publish({
      ui,
      snapshot,
      detail: performance.now() < this.#detailDueMs ? detail : this.#readDetail(ui),
    });
  }

  #readDetail(ui: UiState): Detail {
    const startMs = performance.now();
    const detail = this.source.detail(targetOf(ui));
    this.#detailDueMs = startMs + (performance.now() - startMs) / DETAIL_TIME_SHARE;
    return detail;
  }

  #publish(model: Model): void {
    this.#model = model;
    this.#onChange?.(model);
  }

  #reportingErrors(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#onError?.(error);
    }
  }
}
