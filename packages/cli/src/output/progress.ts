const ERASE_LINE = '\r\x1b[K';
const TERMINAL = { firstMs: 300, everyMs: 100 };
const LOG = { firstMs: 5000, everyMs: 10_000 };

let lineIsShown = false;

/** Makes way for other output. The next update draws the line again. */
export function eraseProgress(): void {
  if (lineIsShown) process.stderr.write(ERASE_LINE);
  lineIsShown = false;
}

/** Progress on stderr: one line redrawn on a terminal, an occasional line in a log. Quick work shows none. */
export class Progress {
  readonly #redraws = process.stderr.isTTY && process.env['TERM'] !== 'dumb';
  readonly #pace = this.#redraws ? TERMINAL : LOG;
  #dueAtMs = performance.now() + this.#pace.firstMs;

  /** Costs a clock read: `describe` runs only when a line is due. */
  update(describe: () => string): void {
    const nowMs = performance.now();
    if (nowMs < this.#dueAtMs) return;
    this.#dueAtMs = nowMs + this.#pace.everyMs;
    if (this.#redraws) {
      // A line that wrapped could not be erased.
      process.stderr.write(ERASE_LINE + describe().slice(0, (process.stderr.columns || 80) - 1));
      lineIsShown = true;
    } else {
      process.stderr.write(`${describe()}\n`);
    }
  }

  done(): void {
    eraseProgress();
  }
}
