import { BaseCommand } from '../base/command.js';
import { durationFlag, keyArg, segmentArg } from '../base/flags.js';
import { attachToWrite, noSuchKey, withUserInput } from '../segment/attach.js';

export default class Touch extends BaseCommand {
  static override summary = 'Give a key a new time to live.';
  static override description = 'The value stays as it is. The exit status is 1 if the key is absent.';
  static override examples = [
    { description: 'Expire half an hour from now:', command: 'shmcache touch app session:9 --ttl 30m' },
    { description: 'Never expire:', command: 'shmcache touch app session:9 --ttl 0' },
  ];
  static override args = { segment: segmentArg, key: keyArg };
  static override flags = {
    ttl: durationFlag({ summary: 'Expire this long from now, or never if 0.', required: true }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Touch);
    const cache = attachToWrite(args.segment, flags);
    if (!withUserInput(() => cache.touch(args.key, flags.ttl))) throw noSuchKey(cache, args.key);
    this.report({ key: args.key, touched: true }, () => []);
  }
}
