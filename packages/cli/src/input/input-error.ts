/** Input that cannot be read as it is. The message is one sentence that names the place and the cause. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(
    message: string,
    /** Counted from 1, when one line is to blame. */
    readonly line?: number,
    readonly code = 'BAD_INPUT',
  ) {
    super(message);
  }

  /** `problem` continues "Line 3 of keys.txt ...". */
  static atLine(sourceName: string, line: number, problem: string, code?: string): InputError {
    return new InputError(`Line ${line} of ${sourceName} ${problem}.`, line, code);
  }
}
