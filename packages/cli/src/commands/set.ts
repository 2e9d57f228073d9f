import { Args, Flags } from '@oclif/core';
import { quote } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { durationFlag, keyArg, segmentArg, tagFlag } from '../base/flags.js';
import { CommandError, EXIT, UsageError } from '../errors/command-error.js';
import { promptIfTerminal } from '../input/terminal.js';
import { VALUE_TYPES, valueFromArgument, valueFromFile } from '../input/value.js';
import { attachToWrite, noSuchKey, withUserInput } from '../segment/attach.js';

export default class SetCommand extends BaseCommand {
  static override summary = 'Store a value under a key.';
  static override description = `Without VALUE or --file, the value is read from standard input. A string or bytes are stored exactly as read, a final newline included. JSON and numbers may be gzipped, in UTF-16, or start with a byte-order mark. With --type tagged, JSON may have the markers that "get" prints for a Date, a Map and the like.

The exit status is 1 if --if-absent or --if-present kept the value from being stored, and 3 if the segment is full and its policy is none.`;
  static override examples = [
    { description: 'Store a string for five minutes:', command: 'shmcache set app greeting hello --ttl 5m' },
    { description: 'Store an object:', command: `shmcache set app user:42 '{"name":"Ada"}' --type json` },
    {
      description: 'Store a page with two tags:',
      command: 'shmcache set app page:/tea --file tea.html --tag pages --tag product:7',
    },
    { description: 'Store a file:', command: 'shmcache set app logo --file logo.png --type bytes' },
    {
      description: 'Copy an object to another key:',
      command: 'shmcache get app order:7 | shmcache set app order:8 --type tagged',
    },
  ];
  static override args = {
    segment: segmentArg,
    key: keyArg,
    value: Args.string({ description: 'The value. Put -- before it if it starts with a dash.' }),
  };
  static override flags = {
    file: Flags.string({ summary: 'Read the value from this file.', helpValue: '<file>' }),
    type: Flags.option({ options: VALUE_TYPES })({
      summary: 'How to take the value. Default: string, or bytes for input that is not UTF-8.',
    }),
    ttl: durationFlag({ summary: 'Expire after this long, such as 30s or 2h. Default: never.' }),
    tag: tagFlag('A name by which "invalidate" can remove the entry. Repeat the flag for several.'),
    'if-absent': Flags.boolean({ summary: 'Store only if the key is absent.', exclusive: ['if-present'] }),
    'if-present': Flags.boolean({ summary: 'Store only if the key is present.' }),
  };

  protected override readonly storesArguments = true;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(SetCommand);
    const { key } = args;
    if (args.value !== undefined && flags.file !== undefined)
      throw new UsageError('Give VALUE or --file, not both.');
    let value = args.value === undefined ? undefined : valueFromArgument(args.value, flags.type);

    const cache = attachToWrite(args.segment, flags);
    if (args.value === undefined) {
      const path = flags.file ?? '-';
      promptIfTerminal(path, 'the value');
      value = await valueFromFile(path, flags.type, cache);
    }

    const options = { ttl: flags.ttl, tags: flags.tag };
    withUserInput(() => {
      if (flags['if-present']) {
        if (!cache.replace(key, value, options)) throw noSuchKey(cache, key);
      } else if (!flags['if-absent']) {
        cache.set(key, value, options);
      } else if (!cache.add(key, value, options)) {
        throw new CommandError('KEY_EXISTS', `The key ${quote(key)} is already in "${cache.name}".`, EXIT.no);
      }
    });
    this.report({ key, stored: true }, () => []);
  }
}
