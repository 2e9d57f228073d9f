import { type Command, Config, Help, type Interfaces, settings } from '@oclif/core';
import { quote } from '@shmcache/tui/format';
import type { BaseCommand } from './base/command.js';
import { errorCode, EXIT, UsageError } from './errors/command-error.js';
import { didYouMean } from './errors/suggest.js';
import { reportFailure } from './output/failure.js';
import { printLines } from './output/print.js';

const HELP_FLAGS = ['--help', '-h'];
const VERSION_FLAGS = ['--version', '-v'];

/** Where oclif finds the commands: a package, or the bundle's manifest and its copy of package.json. */
type Origin = Pick<Interfaces.Options, 'root' | 'pjson'>;

type CommandClass = { id: string; new (argv: string[], config: Config): BaseCommand };

/** Runs one command line and sets `process.exitCode`. It never rejects. */
export async function main(argv: string[], origin: Origin): Promise<void> {
  // Ahead of oclif's listener, which throws.
  process.stdout.prependListener('error', exitOnOutputError);
  // With nobody to read the messages, the work is still worth finishing.
  process.stderr.on('error', () => {});
  try {
    await dispatch(argv, await loadConfig(origin));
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
  // Imported here and not by oclif, so that the bundler can follow it.
  const { default: Found } = (await import(`./commands/${id}.js`)) as { default: CommandClass };
  Found.id = id;
  await new Found(rest, config).execute();
}

function findCommand(word: string, config: Config): Command.Loadable {
  const command = config.findCommand(word);
  if (command) return command;
  if (word.startsWith('-'))
    throw new UsageError(`The command comes first, and flags such as ${word} after it.`);
  const advice = didYouMean(word, config.commandIDs) || ' "shmcache --help" lists them.';
  throw new UsageError(`There is no command ${quote(word)}.${advice}`);
}

async function loadConfig(origin: Origin): Promise<Config> {
  // Otherwise NODE_ENV=development sends oclif looking for a TypeScript loader.
  settings.enableAutoTranspile = false;
  // Without SHELL and HOME oclif looks the user up, which throws for a uid that a container's /etc/passwd lacks.
  // Nothing else of the environment concerns it, and we have no colour theme for it to look for.
  const { env } = process;
  process.env = { SHELL: 'sh', HOME: '/', SHMCACHE_DISABLE_THEME: '1' };
  try {
    return await Config.load({ ...origin, userPlugins: false });
  } finally {
    process.env = env;
  }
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
