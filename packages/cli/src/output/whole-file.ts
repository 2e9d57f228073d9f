// Writes files that only their owner can read.

import {
  closeSync,
  fchmodSync,
  fstatSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFile,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import { systemFailure } from '../errors/command-error.js';
import { eraseProgress } from './progress.js';

type Chunks = Iterable<string | Buffer> | AsyncIterable<string | Buffer>;

const PRIVATE_MODE = 0o600;
const FATAL_SIGNALS: NodeJS.Signals[] = ['SIGHUP', 'SIGINT', 'SIGTERM'];
/** The shell may have opened a file behind these with `>>`. */
const OPEN_DESCRIPTOR = /^\/(dev\/(stdout|stderr|fd\/)|proc\/self\/fd\/)/;
const writeAll = promisify(writeFile);

export function gzipped(chunks: Chunks): AsyncIterable<Buffer> {
  // Not imported, since a plain dump should not wait for it to load.
  const { createGzip } = process.getBuiltinModule('node:zlib');
  // A failure at either end destroys the returned stream with it, so its reader gets the error.
  return pipeline(chunks, createGzip({ chunkSize: 64 * 1024 }), () => {});
}

/**
 * The file holds its old contents or all of the new, whenever the writing stops.
 * A symbolic link is followed. A device or a pipe, which cannot be replaced, is written to. */
export async function replaceFile(path: string, chunks: Chunks): Promise<void> {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    const isStream = existing && (!existing.isFile() || OPEN_DESCRIPTOR.test(path));
    if (isStream) await withFile(path, 'a', (file) => writeChunks(file, chunks));
    else await writeAndRename(existing ? realpathSync(path) : path, chunks);
  } catch (error) {
    throw systemFailure(`write ${path}`, error);
  }
}

/** For output whose start is worth having, whenever the writing stops. */
export async function writeGrowingFile(path: string, chunks: Chunks): Promise<void> {
  const isDescriptor = OPEN_DESCRIPTOR.test(path);
  try {
    await withFile(path, isDescriptor ? 'a' : 'w', (file) => {
      if (!isDescriptor && fstatSync(file).isFile()) fchmodSync(file, PRIVATE_MODE);
      return writeChunks(file, chunks);
    });
  } catch (error) {
    throw systemFailure(`write ${path}`, error);
  }
}

async function writeAndRename(path: string, chunks: Chunks): Promise<void> {
  const directory = dirname(path);
  const temporary = join(directory, `.shmcache-${process.pid}-${Math.random().toString(36).slice(2)}.part`);
  const removeTemporaryAndExit = (signal: NodeJS.Signals): void => {
    rmSync(temporary, { force: true });
    eraseProgress();
    process.kill(process.pid, signal);
  };
  for (const signal of FATAL_SIGNALS) process.once(signal, removeTemporaryAndExit);
  try {
    await withFile(temporary, 'wx', async (file) => {
      // The umask may have taken bits away.
      fchmodSync(file, PRIVATE_MODE);
      await writeChunks(file, chunks);
      fsyncSync(file);
    });
    renameSync(temporary, path);
  } finally {
    for (const signal of FATAL_SIGNALS) process.off(signal, removeTemporaryAndExit);
    rmSync(temporary, { force: true });
  }
  // Makes the new name durable where the directory allows it. The file is complete either way.
  await withFile(directory, 'r', fsyncSync).catch(() => {});
}

async function withFile(
  path: string,
  flags: string,
  use: (file: number) => Promise<void> | void,
): Promise<void> {
  const file = openSync(path, flags, PRIVATE_MODE);
  try {
    await use(file);
  } finally {
    closeSync(file);
  }
}

/** Asynchronous, so that a signal is handled between writes. */
async function writeChunks(file: number, chunks: Chunks): Promise<void> {
  for await (const chunk of chunks) await writeAll(file, chunk);
}
