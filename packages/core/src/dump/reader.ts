import { ShmCacheError } from '../errors.js';
import { excerpt, type Fields, isCount, parseEntry, refuse, type RestorableEntry } from './entry.js';
import { DUMP_FORMAT, type DumpHeader, NEWEST_DUMP_VERSION } from './format.js';
import { readSource } from './source.js';

/**
 * Reads a dump a line at a time, in constant memory: whole dumps, entries alone, or several of either joined.
 * Pass each line to `read`, and then call `end`.
 */
export class DumpReader {
  #header: DumpHeader | undefined;
  #awaitsCount = false;
  /** Both count from the last header or count line. */
  #entries = 0;
  #badLines = 0;

  /** The first header that was read; `undefined` before one. */
  get header(): DumpHeader | undefined {
    return this.#header;
  }

  /**
   * Takes a line as `JSON.parse` gives it, and may modify it. Returns its entry, or `undefined` for a header
   * or a count. In place of base64, which may be too long for a string, `value` may be the decoded Buffer.
   * @throws `BAD_DUMP` for a bad line, after which reading may go on; `DUMP_INCOMPLETE` for a wrong or
   * missing count; `FORMAT_TOO_NEW` for a newer version.
   */
  read(line: unknown): RestorableEntry | undefined {
    if (typeof line !== 'object' || line === null || Array.isArray(line)) {
      this.skip();
      refuse(`it must be an object such as {"key":"a","value":"b"}, not ${excerpt(line as Fields[string])}`);
    }
    const fields = line as Fields;
    if (!('key' in fields) && 'format' in fields) return void this.#readHeader(fields);
    if (!('key' in fields) && 'count' in fields) return void this.#readCount(fields);
    try {
      const entry = parseEntry(fields);
      this.#entries++;
      return entry;
    } catch (error) {
      this.skip();
      throw error;
    }
  }

  /**
   * Notes a line that could not be parsed, so that the dump's count is not reported as wrong because of it.
   */
  skip(): void {
    this.#badLines++;
  }

  /**
   * Checks, after the last line, that the dump was not cut short.
   * @throws `DUMP_INCOMPLETE` if a header was not followed by its count.
   */
  end(): void {
    if (this.#awaitsCount) throw incomplete('the dump is cut short, since its closing count is missing');
  }

  #readHeader(fields: Fields): void {
    const { format, version } = fields;
    if (format !== DUMP_FORMAT) refuse(`its format is ${excerpt(format)}, not "${DUMP_FORMAT}"`);
    if (!isCount(version) || version === 0)
      refuse(`"version" must be a number from 1, not ${excerpt(version)}`);
    if (version > NEWEST_DUMP_VERSION) {
      const cause = `the dump is of version ${version}, and this shmcache reads up to ${NEWEST_DUMP_VERSION}, so upgrade it`;
      throw new ShmCacheError('FORMAT_TOO_NEW', cause);
    }
    if (fields.continued === true) return;
    const earlierWasCut = this.#awaitsCount;
    this.#header ??= { format, version, ...readSource(fields) };
    this.#startPart({ awaitsCount: true });
    if (earlierWasCut) throw incomplete('a dump starts here, but the one before it is cut short');
  }

  #readCount({ count }: Fields): void {
    if (!isCount(count)) refuse(`"count" must be a whole number, not ${excerpt(count)}`);
    const entries = this.#entries;
    const agrees = count >= entries && count <= entries + this.#badLines;
    this.#startPart({ awaitsCount: false });
    if (!agrees) {
      const advice = 'if it was edited on purpose, remove its first and last lines';
      throw incomplete(`the dump counts ${count} entries but holds ${entries}; ${advice}`);
    }
  }

  #startPart({ awaitsCount }: { awaitsCount: boolean }): void {
    this.#awaitsCount = awaitsCount;
    this.#entries = 0;
    this.#badLines = 0;
  }
}

function incomplete(cause: string): ShmCacheError {
  return new ShmCacheError('DUMP_INCOMPLETE', cause);
}
