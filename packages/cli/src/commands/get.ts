import { escapeJson } from '@shmcache/tui/format';
import { BaseCommand } from '../base/command.js';
import { keyArg, segmentArg } from '../base/flags.js';
import { printMessage, writeOut } from '../output/print.js';
import { dumpEntryPieces, valuePieces } from '../output/value.js';
import { attachToRead, noSuchKey } from '../segment/attach.js';

const LONE_SURROGATE = /\p{Cs}/u;

export default class Get extends BaseCommand {
  static override summary = 'Print the value of a key.';
  static override description = `A string or bytes come out exactly as stored; on a terminal, control characters are escaped and a newline is added. Any other value is printed as JSON, with a marker for what JSON lacks, such as {"$":"Date","v":0}; "set" reads such an object back with --type tagged. With --json, the whole entry is printed as a dump has it, with its type, expiry and tags, and "restore" reads that back.

It counts as no hit or miss, and does not keep the key from eviction. The exit status is 1 if the key is absent.`;
  static override examples = [
    { description: 'Print a value:', command: 'shmcache get app user:42' },
    { description: 'Save stored bytes:', command: 'shmcache get app logo > logo.png' },
    {
      description: 'Copy an entry of any type to another segment:',
      command: 'shmcache get app user:42 --json | shmcache restore staging',
    },
  ];
  static override args = { segment: segmentArg, key: keyArg };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Get);
    const cache = attachToRead(args.segment, flags);
    const record = cache.record(args.key);
    if (!record) throw noSuchKey(cache, args.key);
    const terminal = process.stdout.isTTY;
    if (this.jsonEnabled()) {
      for (const piece of dumpEntryPieces(record, terminal ? 2 : 0)) await writeOut(escapeJson(piece));
      return;
    }

    if (!terminal && typeof record.value === 'string' && LONE_SURROGATE.test(record.value)) {
      printMessage(
        'The value holds half a surrogate pair, which UTF-8 cannot carry. --json prints it exactly.',
      );
    }
    for (const piece of valuePieces(record, { terminal })) await writeOut(piece);
  }
}
