// Input that can be read more than once: checked first, and only then restored.

import { closeSync, fstatSync, mkdtempSync, openSync, read, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { systemFailure } from '../errors/command-error.js';
import { type Source, sourceName } from '../input/text.js';

const CHUNK_BYTES = 64 * 1024;
const readAt = promisify(read);

/**
 * A file is held open, so that replacing it meanwhile changes nothing. What comes through a pipe is copied, as
 * it is first read, to a private temporary file that has no name and so cannot be left behind.
 */
export class ReplayableInput {
  readonly name: string;
  #file: number | undefined;
  #pipe: AsyncIterable<Buffer> | undefined;

  /** `path` is `-` for standard input. */
  constructor(path: string) {
    this.name = sourceName(path);
    if (path === '-') {
      this.#pipe = process.stdin;
      return;
    }
    try {
      const file = openSync(path, 'r');
      if (fstatSync(file).isFile()) this.#file = file;
      else this.#pipe = chunksOf(file, { seek: false });
    } catch (error) {
      throw systemFailure(`read ${this.name}`, error);
    }
  }

  /** Unknown until a pipe has been read to its end. */
  get bytes(): number | undefined {
    return this.#file === undefined ? undefined : fstatSync(this.#file).size;
  }

  /** From the start. The first reading must reach the end before there can be a second. */
  open(): Source {
    const bytes = this.#file === undefined ? this.#copyPipe() : chunksOf(this.#file, { seek: true });
    return { name: this.name, bytes };
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
  }

  async *#copyPipe(): AsyncIterable<Buffer> {
    const copy = this.#onCopy(openUnlinkedFile);
    for await (const chunk of this.#pipe ?? []) {
      this.#onCopy(() => writeFileSync(copy, chunk));
      yield chunk;
    }
    this.#file = copy;
  }

  #onCopy<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw systemFailure(`keep a copy of ${this.name} in ${tmpdir()} (TMPDIR) while checking it`, error);
    }
  }
}

async function* chunksOf(file: number, { seek }: { seek: boolean }): AsyncIterable<Buffer> {
  for (let position = 0; ;) {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const { bytesRead } = await readAt(file, buffer, 0, CHUNK_BYTES, seek ? position : null);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

function openUnlinkedFile(): number {
  const directory = mkdtempSync(join(tmpdir(), 'shmcache-'));
  try {
    return openSync(join(directory, 'input'), 'wx+', 0o600);
  } finally {
    rmSync(directory, { recursive: true });
  }
}
