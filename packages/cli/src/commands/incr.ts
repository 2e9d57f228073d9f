import { quote } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { durationFlag, flagOf, keyArg, segmentArg, tagFlag } from '../base/flags.js';
import { CommandError, errorCode, UsageError } from '../errors/command-error.js';
import { attachToWrite, withUserInput } from '../segment/attach.js';

function parseInteger(text: string): bigint {
  if (!/^[+-]?\d+$/.test(text)) throw new UsageError(`"${text}" is not a whole number`);
  return BigInt(text);
}

export default class Incr extends BaseCommand {
  static override summary = 'Add to a counter atomically, and print its new value.';
  static override description =
    'A missing key counts from 0. A counter stays a number or a bigint, as it was stored; a new one is a number unless --by is past 2^53 - 1.';
  static override examples = [
    { description: 'Count one more:', command: 'shmcache incr app visits' },
    { description: 'Count down:', command: 'shmcache incr app stock:7 --by -3' },
  ];
  static override args = { segment: segmentArg, key: keyArg };
  static override flags = {
    by: flagOf('<integer>', parseInteger)({ summary: 'What to add. It may be negative. Default: 1.' }),
    ttl: durationFlag({ summary: 'The time to live, if this creates the counter. Default: for ever.' }),
    tag: tagFlag('A tag, if this creates the counter. Repeat the flag for several.'),
  };

  protected override readonly storesArguments = true;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Incr);
    const { key } = args;
    const { by = 1n } = flags;
    const options = { ttl: flags.ttl, tags: flags.tag };
    const cache = attachToWrite(args.segment, flags);
    const isBig = cache.info(key)?.type === 'bigint' || !Number.isSafeInteger(Number(by));
    try {
      const value = withUserInput(() =>
        isBig ? cache.increment(key, by, options) : cache.increment(key, Number(by), options),
      );
      const entry =
        typeof value === 'bigint' ? { key, value: String(value), type: 'bigint' } : { key, value };
      this.report(entry, () => [String(value)]);
    } catch (error) {
      if (errorCode(error) !== 'NOT_AN_INTEGER') throw error;
      const advice = 'Start a counter with "incr", or with "set --type number".';
      throw new CommandError('NOT_AN_INTEGER', `The key ${quote(key)} does not hold an integer. ${advice}`);
    }
  }
}
