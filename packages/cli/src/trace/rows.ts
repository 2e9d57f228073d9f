// From a row's cells to a request, once the columns are known. Tables and logs with named fields share it.

import { quote } from '@shmcache/tui/format';
import { isBlank, readRepeats, readSize, readTtl } from './cells.js';
import { namesMilliseconds, type Role } from './column-names.js';
import { type Columns, holdsRequestLines, type Table, titleOf, unusedColumns } from './columns.js';
import { doubtsOfColumns, doubtsOfLog } from './doubts.js';
import { addHttpRequest, REQUEST_LINE } from './http.js';
import type { LayoutOptions } from './layout.js';
import { operationMentioned, operationNamed } from './operation-names.js';
import { Operation, type OptionalColumn, type Request } from './requests.js';
import type { Sink } from './sink.js';
import { parseTime } from './times.js';

const MAX_IGNORED_SHOWN = 12;
const ROLE_WORDS: Partial<Record<Role, string>> = { repeats: 'repeat count', keySize: 'key size' };

export class RowReader {
  readonly warnings: string[];
  readonly #header: readonly string[];
  readonly #unused: readonly number[];
  readonly #hasRequestLines: boolean;
  readonly #timesPerSecond: number | undefined;
  readonly #ttlsPerSecond: number;
  #timeSeconds = 0;

  /** An application's log names its operations in messages, and has the sets that followed its misses. */
  constructor(
    table: Table,
    private readonly roles: Columns,
    options: LayoutOptions,
    private readonly isApplicationLog = false,
  ) {
    this.#header = table.header;
    this.#unused = unusedColumns(table, roles);
    this.#hasRequestLines = 'status' in roles && holdsRequestLines(table, roles.key);
    const inMilliseconds = (column = -1): boolean => namesMilliseconds(table.header[column] ?? '');
    this.#timesPerSecond = inMilliseconds(roles.time) ? 1000 : undefined;
    this.#ttlsPerSecond = (options.ttlUnit ?? (inMilliseconds(roles.ttl) ? 'ms' : 's')) === 'ms' ? 1000 : 1;
    this.warnings = doubtsOfColumns(table, roles, options);
    if (isApplicationLog) this.warnings.push(...doubtsOfLog(table, roles, options));
  }

  get columns(): OptionalColumn[] {
    const { size, operation, time, ttl, keySize } = this.roles;
    const columns = {
      valueBytes: size,
      operations: operation,
      timesSeconds: time,
      ttlsSeconds: ttl,
      keyBytes: keySize,
    };
    return (Object.keys(columns) as (keyof typeof columns)[]).filter((name) => columns[name] !== undefined);
  }

  get sizes(): string | undefined {
    return this.roles.size === undefined ? undefined : titleOf(this.#header, this.roles.size);
  }

  /** `key in "url", size in "bytes"; ignoring "user"`. */
  describe(): string {
    const used = Object.entries(this.roles).filter(
      (entry): entry is [Role, number] => entry[1] !== undefined,
    );
    const roles = used.map(
      ([role, index]) => `${ROLE_WORDS[role] ?? role} in ${titleOf(this.#header, index)}`,
    );
    const unused = this.#unused.map((column) => titleOf(this.#header, column));
    const shown = unused.slice(0, MAX_IGNORED_SHOWN).join(', ');
    const more = unused.length > MAX_IGNORED_SHOWN ? ` and ${unused.length - MAX_IGNORED_SHOWN} more` : '';
    return `${roles.join(', ')}${shown && `; ignoring ${shown}${more}`}`;
  }

  /** `cell` gives the text in a column, and `key` is not empty. */
  read(key: string, cell: (column: number) => string, sink: Sink): void {
    const { size, operation, method, status, time, ttl, repeats, keySize } = this.roles;
    const request: Request = { key };
    if (operation !== undefined) {
      request.operation = this.#operation(cell(operation), sink);
      if (request.operation === undefined) return;
    }
    if (size !== undefined) request.valueBytes = readSize(cell(size), sink);
    if (time !== undefined) request.timeSeconds = this.#time(cell(time), sink);
    if (ttl !== undefined) request.ttlSeconds = readTtl(cell(ttl), this.#ttlsPerSecond, sink);
    if (keySize !== undefined) request.keyBytes = readSize(cell(keySize), sink, 'key size');
    if (request.operation === Operation.get) {
      const foundNothing = request.valueBytes === 0;
      if (this.isApplicationLog) request.operation = foundNothing ? Operation.miss : Operation.lookup;
      else if (foundNothing) request.operation = Operation.getOnly;
    }

    const answer = status === undefined ? '' : cell(status);
    if (this.#hasRequestLines) {
      const [, verb, url] = REQUEST_LINE.exec(key) ?? [];
      if (verb === undefined || url === undefined) sink.skip('without a request');
      else addHttpRequest(verb, answer, { ...request, key: url }, sink);
    } else if (method !== undefined) addHttpRequest(cell(method), answer, request, sink);
    else sink.add(request, repeats === undefined ? 1 : readRepeats(cell(repeats), sink));
  }

  #operation(text: string, sink: Sink): Operation | undefined {
    const operation = this.isApplicationLog ? operationMentioned(text) : operationNamed(text);
    if (operation === undefined) {
      sink.skipInDoubt(text === '' ? 'without an operation' : `with the operation ${quote(text)}`);
    }
    return operation;
  }

  #time(text: string, sink: Sink): number {
    const seconds = parseTime(text, this.#timesPerSecond);
    if (seconds !== undefined) {
      // A table's TTLs run in whole seconds, as memcached's do.
      const isCoarse = !this.isApplicationLog && this.#ttlsPerSecond === 1 && this.roles.ttl !== undefined;
      this.#timeSeconds = isCoarse ? Math.floor(seconds) : seconds;
    } else if (this.roles.ttl !== undefined) {
      if (isBlank(text)) throw sink.error('has no time');
      const remedy = 'so write it as one, or leave out the TTLs with --ttl-column none';
      throw sink.error(
        `has the time ${quote(text)}, which is neither a number nor an ISO 8601 time, ${remedy}`,
      );
    }
    return this.#timeSeconds;
  }
}
