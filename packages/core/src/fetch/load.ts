import { ShmCacheError } from '../errors.js';
import { watchDeadline } from '../waiting/deadline.js';
import { WaitQueue } from '../waiting/waiters.js';
import { type Caller, type Loaded, loadTimeoutOf, type Request } from './request.js';
import type { TagWatch } from './tag-watch.js';

export type LoadOutcome =
  | { kind: 'loaded'; loaded: Loaded | undefined }
  | { kind: 'failed'; error: unknown; timedOut?: true }
  | { kind: 'abandoned' };

/** One run of a loader. It belongs to its key: callers come and go, and it has a deadline of its own. */
export class Load {
  readonly callers = new WaitQueue<Caller>((reason) => this.#onDeserted(reason));
  /** From its start, if it has tags. */
  tags: TagWatch | undefined;

  readonly #controller = new AbortController();
  readonly #onEnd: (outcome: LoadOutcome) => void;
  #stopWatching: (() => void) | undefined;
  #ended = false;

  /** `starter` is whose loader this is. A refresh has none. */
  constructor(
    readonly request: Request,
    readonly starter: Caller | undefined,
    onEnd: (outcome: LoadOutcome) => void,
  ) {
    this.#onEnd = onEnd;
  }

  /** What its loader is given. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Never ends it in the same tick, even for a loader that throws, so callers of that tick share it. */
  start(staleValue?: unknown): void {
    if (this.#ended) return;
    const { key, options } = this.request;
    const timeout = loadTimeoutOf(options);
    this.#stopWatching = watchDeadline(
      { timeout },
      () => new ShmCacheError('TIMEOUT', `Loading ${JSON.stringify(key)} took over ${timeout} ms.`),
      (error) => this.#end({ kind: 'failed', error, timedOut: true }, () => this.#controller.abort(error)),
    );
    this.#run(staleValue).then(
      (loaded) => this.#end({ kind: 'loaded', loaded }),
      (error: unknown) => this.#end({ kind: 'failed', error }),
    );
  }

  #run(staleValue: unknown): Promise<Loaded | undefined> {
    try {
      this.tags = this.request.watchTags?.();
    } catch (error) {
      return Promise.reject(error as Error);
    }
    return this.request.load({ signal: this.#controller.signal, staleValue });
  }

  #onDeserted(reason: unknown): void {
    const outlivesCallers = this.starter === undefined || this.request.options.loadTimeout !== undefined;
    if (!outlivesCallers) this.#end({ kind: 'abandoned' }, () => this.#controller.abort(reason));
  }

  /** The loader hears first, so that it can give back what its successor will need. */
  #end(outcome: LoadOutcome, tellLoader?: () => void): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#stopWatching?.();
    tellLoader?.();
    this.#onEnd(outcome);
  }
}
