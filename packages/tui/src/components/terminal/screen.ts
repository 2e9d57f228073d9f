// Owns the terminal while the monitor runs. Ink's own output clears the screen for each full-height
// frame, which flickers and wipes the scrollback, so frames come here and only changed rows are rewritten.
import { Writable } from 'node:stream';

/** The alternate screen, with no cursor and no wrapping: a row that is too wide spoils no other. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l';
/** A terminal that knows these shows what lies between them all at once. */
const BEGIN_UPDATE = '\x1b[?2026h';
const END_UPDATE = '\x1b[?2026l';

/** Each write is one whole frame, its rows as wide as the terminal. */
export class Screen extends Writable {
  #frame: string[] = [];
  #shown: string[] = [];
  #entered = false;

  constructor(
    private readonly input: NodeJS.ReadStream,
    private readonly output: NodeJS.WriteStream,
  ) {
    super({ decodeStrings: false });
  }

  /** A terminal that does not know its size, such as a serial line, reports 0. */
  get columns(): number {
    return this.output.columns || 80;
  }

  get rows(): number {
    return this.output.rows || 24;
  }

  enter(): void {
    this.#entered = true;
    this.output.on('resize', this.#resized);
    this.input.setRawMode(true);
    this.output.write(ENTER);
    this.redraw();
  }

  /** Twice is harmless. */
  leave(): void {
    if (!this.#entered) return;
    this.#entered = false;
    this.output.off('resize', this.#resized);
    this.output.write(LEAVE);
    this.input.setRawMode(false);
  }

  /** What Ctrl-Z does when the terminal is not raw. Returns once the shell resumes the job. */
  suspend(): void {
    this.leave();
    process.kill(0, 'SIGTSTP');
    this.enter();
    // A stopped job is not told when the terminal's size changes.
    process.kill(process.pid, 'SIGWINCH');
  }

  redraw(): void {
    this.#shown = [];
    this.#update();
  }

  override _write(frame: string, _encoding: string, done: () => void): void {
    // Ink's own frames are blank: see `useFrame`.
    if (frame.trim() !== '') {
      this.#frame = frame.split('\n');
      this.#update();
    }
    done();
  }

  readonly #resized = (): void => {
    this.#shown = [];
    this.emit('resize');
  };

  #update(): void {
    if (!this.#entered) return;
    const changes = this.#frame.map((row, index) =>
      row === this.#shown[index] ? '' : `\x1b[${index + 1}H${row}`,
    );
    this.#shown = this.#frame;
    if (changes.some(Boolean)) this.output.write(BEGIN_UPDATE + changes.join('') + END_UPDATE);
  }
}
