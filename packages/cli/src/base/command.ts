import { Command, Flags, type Interfaces } from '@oclif/core';
import { checkUtf8 } from '../input/argument-bytes.js';
import { printJson, printLines, printMessage } from '../output/print.js';
import { withLenientChoices } from './choice.js';
import { restoreEnvironment } from './environment.js';
import { ownerFlag } from './flags.js';
import { toUsageError } from './usage-error.js';

/** What oclif's `parse` asks of its type arguments. */
type Parsed = Interfaces.OutputFlags<Interfaces.FlagInput>;

/**
 * What every command shares. A command fails by throwing a `CommandError`; one that has a result to print as
 * well, such as a failed check, sets `process.exitCode`.
 */
export abstract class BaseCommand extends Command {
  static override enableJsonFlag = true;

  static override baseFlags = {
    dir: Flags.string({
      summary: 'The directory of the segments. Default: $SHMCACHE_DIR, else /dev/shm on Linux.',
      helpValue: '<path>',
      helpGroup: 'GLOBAL',
    }),
    owner: ownerFlag({
      summary: 'Whose segment to accept. Default: your own, or anyone’s for a command that only looks.',
      helpGroup: 'GLOBAL',
    }),
    json: Flags.boolean({ summary: 'Print the result, or the error, as JSON.', helpGroup: 'GLOBAL' }),
  };

  /** Whether the arguments become keys, values or tags in a segment. */
  protected readonly storesArguments: boolean = false;

  protected override async init(): Promise<void> {
    restoreEnvironment();
    checkUtf8(this.argv, { wouldBeStored: this.storesArguments });
    await super.init();
  }

  /** Prints `data` with `--json`, else the lines. Either way to stdout. */
  protected report(data: unknown, lines: () => readonly string[]): void {
    if (this.jsonEnabled()) printJson(data);
    else printLines(lines());
  }

  /** For a command whose result is a change: `data` with `--json`, else a sentence on stderr. */
  protected reportChange(data: unknown, sentence: string): void {
    if (this.jsonEnabled()) printJson(data);
    else printMessage(sentence);
  }

  override logJson(data: unknown): void {
    printJson(data);
  }

  protected override async parse<F extends Parsed, B extends Parsed, A extends Parsed>(
    command: Interfaces.Input<F, B, A>,
    argv?: string[],
  ): Promise<Interfaces.ParserOutput<F, B, A>> {
    // Left alone, oclif fills a missing argument from stdin, which here carries values, dumps and traces.
    for (const arg of Object.values(this.ctor.args)) arg.ignoreStdin = true;
    // Inherited, so spreading the class would leave them out.
    const { baseFlags, enableJsonFlag } = command;
    const flags = withLenientChoices(command.flags ?? ({} as Interfaces.FlagInput<F>));
    const args = withLenientChoices(command.args ?? ({} as Interfaces.ArgInput<A>));
    try {
      return await super.parse({ ...command, baseFlags, enableJsonFlag, flags, args }, argv);
    } catch (error) {
      const flagNames = Object.keys({ ...this.ctor.flags, ...this.ctor.baseFlags });
      throw toUsageError(error, this.id ?? '', flagNames);
    }
  }

  /** `main` reports every failure, so that those from before a command is found read the same. */
  protected override catch(error: Error): Promise<never> {
    return Promise.reject(error);
  }
}
