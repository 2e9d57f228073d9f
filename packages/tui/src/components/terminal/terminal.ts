// What a full-screen program needs of its terminal, and Ink 6 does not do. Ink itself writes the frames.

/** The alternate screen, with no cursor and no wrapping: a row that is too wide spoils no other. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l';
const HOME = '\x1b[H';
const ERASE = '\x1b[2J';

export class Terminal {
  #entered = false;

  constructor(
    private readonly stdin: NodeJS.ReadStream,
    private readonly stdout: NodeJS.WriteStream,
  ) {}

  get isEntered(): boolean {
    return this.#entered;
  }

  enter(): void {
    this.#entered = true;
    this.#assumeSize();
    this.stdout.prependListener('resize', this.#assumeSize);
    this.stdin.setRawMode(true);
    this.stdout.write(ENTER);
  }

  /** Twice is harmless. */
  leave(): void {
    if (!this.#entered) return;
    this.#entered = false;
    this.stdout.off('resize', this.#assumeSize);
    this.stdout.write(LEAVE);
    // The process may be about to die of a signal.
    this.#flush();
    this.stdin.setRawMode(false);
  }

  /** Call this just before Ink writes a frame. */
  beginFrame(): void {
    // A new page takes a few frames in one tick to measure itself. Sent together, only the last is seen.
    this.stdout.cork();
    process.nextTick(this.#flush);
    // Ink 6.8 moves up one row too few to the top of its last frame. From the top, it cannot miss.
    this.stdout.write(HOME);
  }

  erase(): void {
    if (this.#entered) this.stdout.write(ERASE);
  }

  /** What Ctrl-Z does when the terminal is not raw. Returns once the shell resumes the job. */
  suspend(): void {
    this.leave();
    process.kill(0, 'SIGTSTP');
    this.enter();
    this.redraw();
  }

  /** As after a resize, which also asks for the size again: a stopped job is not told when that changes. */
  redraw(): void {
    process.kill(process.pid, 'SIGWINCH');
  }

  readonly #flush = (): void => {
    while (this.stdout.writableCorked > 0) this.stdout.uncork();
  };

  /** A terminal that does not know its size, such as a serial line, reports 0. */
  readonly #assumeSize = (): void => {
    this.stdout.columns ||= 80;
    this.stdout.rows ||= 24;
  };
}
