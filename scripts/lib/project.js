// The scripts are JavaScript, type-checked through JSDoc, because they run before anything is installed.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = resolve(fileURLToPath(import.meta.url), '../../..');

/** A failure whose message is all that the user needs. */
export class ScriptError extends Error {}

/** @type {(...parts: string[]) => string} */
export const inRoot = (...parts) => join(ROOT, ...parts);

/**
 * False in an installed package, which has no TypeScript sources.
 * @returns {boolean}
 */
export function isCheckout() {
  return existsSync(inRoot('packages/core/src'));
}

/**
 * Runs a program in the project's root. All its output goes to stderr, and it cannot read stdin: both
 * belong to the command that the user asked for.
 * @param {string} program
 * @param {string[]} args
 * @param {string} failure What to say if it fails.
 * @returns {void}
 */
export function run(program, args, failure) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2] });
  if (status !== 0) throw new ScriptError(error ? `${failure} (${error.message})` : failure);
}

/**
 * Runs a script's body, and reports a ScriptError without a stack trace.
 * @param {() => void | Promise<void>} body
 * @param {number} [failureStatus]
 * @returns {Promise<void>}
 */
export async function main(body, failureStatus = 1) {
  try {
    await body();
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    console.error(error.message);
    process.exitCode = failureStatus;
  }
}
