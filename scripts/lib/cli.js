import { pathToFileURL } from 'node:url';
import { build } from './build.js';
import { inRoot, main } from './project.js';

/** The command line's status for "any other error". Its 1 means a miss. */
const BUILD_FAILED_STATUS = 3;

/**
 * Builds, then becomes the `shmcache` command. In this process, so that signals, the terminal and the exit
 * status need no forwarding.
 * @param {string[]} args
 * @returns {Promise<void>}
 */
export function buildAndRunCli(args) {
  return main(async () => {
    await build();
    // npm moves to the package's root, but the user's paths are relative to where they typed the command.
    if (process.env.INIT_CWD) process.chdir(process.env.INIT_CWD);
    const bin = inRoot('bin/shmcache.js');
    process.argv.splice(1, Infinity, bin, ...args);
    await import(pathToFileURL(bin).href);
  }, BUILD_FAILED_STATUS);
}
