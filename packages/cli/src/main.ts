import { type Command, Config, Help, settings } from '@oclif/core';
import { quote } from '@shmcache/tui/format';
import { errorCode, EXIT, UsageError } from './errors/command-error.js';
import { didYouMean } from './errors/suggest.js';
import { reportFailure } from './output/failure.js';
import { printLines } from './output/print.js';

const HELP_FLAGS = ['--help', '-h'];
const VERSION_FLAGS = ['--version', '-v'];

/** Runs one command line, from the package at `root`, and sets `process.exitCode`. It never rejects. */
export async function main(argv: string[], root: string): Promise<void> {
  // Ahead of oclif's listener, which throws.
  process.stdout.prependListener('error', exitOnOutputError);
  // With nobody to read the messages, the work is still worth finishing.
  process.stderr.on('error', () => {});
  try {
    // Otherwise NODE_ENV=development sends oclif looking for a TypeScript loader.
    settings.enableAutoTranspile = false;
    await dispatch(argv, await Config.load({ root, userPlugins: false }));
  } catch (error) {
    reportFailure(error, { json: ownArguments(argv).includes('--json') });
  }
}

async function dispatch(argv: string[], config: Config): Promise<void> {
  const [first = 'help', ...rest] = argv;
  if (VERSION_FLAGS.includes(first)) return printLines([config.userAgent]);
  if (first === 'help' || HELP_FLAGS.includes(first)) {
    const subject = rest.find((word) => !word.startsWith('-'));
    return new Help(config).showHelp(subject === undefined ? [] : [findCommand(subject, config).id]);
  }

  const { id } = findCommand(first, config);
  if (ownArguments(rest).some((word) => HELP_FLAGS.includes(word))) return new Help(config).showHelp([id]);
  await config.runCommand(id, rest);
}

function findCommand(word: string, config: Config): Command.Loadable {
  const command = config.findCommand(word);
  if (command) return command;
  if (word.startsWith('-'))
    throw new UsageError(`The command comes first, and flags such as ${word} after it.`);
  const advice = didYouMean(word, config.commandIDs) || ' "shmcache --help" lists them.';
  throw new UsageError(`There is no command ${quote(word)}.${advice}`);
}

function ownArguments(argv: string[]): string[] {
  return argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv;
}

/** A reader that has seen enough, such as `head`, is no error. Clean-up belongs in `exit` listeners. */
function exitOnOutputError(error: Error): never {
  if (errorCode(error) === 'EPIPE') process.exit();
  reportFailure(new Error(`Cannot write to standard output (${error.message}).`), { json: false });
  process.exit(EXIT.error);
}
