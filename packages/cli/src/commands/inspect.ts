import { Flags } from '@oclif/core';
import { BaseCommand } from '../base/command.js';
import { segmentArg, wholeNumberFlag } from '../base/flags.js';
import { errorCode, EXIT, UsageError } from '../errors/command-error.js';
import { printMessage } from '../output/print.js';
import { attachToRead, type Location } from '../segment/attach.js';
import { chainLines, keyLines, type KeyPath, zoneLines } from '../views/chunks.js';
import { locksLines } from '../views/locks.js';
import { overviewLines } from '../views/overview.js';

const TAGS_TIMEOUT_MS = 100;

export default class Inspect extends BaseCommand {
  static override summary = 'Explain what is inside a segment.';
  static override description = `By itself it shows the memory map, the zones, the lengths of the chains, the locks, who is attached and the hottest keys, and any migration that is under way. It takes no lock, so it also works on a segment that is stuck. With --key, the exit status is 1 if the key is absent.`;
  static override examples = [
    { description: 'Show the whole segment:', command: 'shmcache inspect app' },
    { description: 'Follow a key to its bytes:', command: 'shmcache inspect app --key user:42' },
    { description: 'Find who holds a lock:', command: 'shmcache inspect app --locks' },
  ];
  static override args = { segment: segmentArg };
  static override flags = {
    key: Flags.string({
      summary: 'Show the way from this key’s hash to its bucket, chain, zone and chunk.',
      helpValue: '<key>',
      exclusive: ['zone', 'bucket', 'locks'],
    }),
    zone: wholeNumberFlag({ summary: 'Show the chunks of this zone.', exclusive: ['bucket', 'locks'] }),
    bucket: wholeNumberFlag({ summary: 'Show the chain of this bucket.', exclusive: ['locks'] }),
    locks: Flags.boolean({ summary: 'Show only the locks: who holds them and who waits.' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Inspect);
    const cache = attachToRead(args.segment, flags);
    const { geometry } = cache;
    if (flags.key !== undefined) {
      const location = cache.locate(flags.key);
      const chunk = location.entries.find((entry) => entry.key === flags.key) ?? null;
      const zone = (chunk && cache.inspect({ sampleBuckets: 1 }).zones[chunk.zone]) ?? null;
      const path: KeyPath = { ...location, found: chunk?.state === 'live', chunk, zone };
      if (path.found) path.tags = tagsOf(args.segment, flags.key, flags);
      if (!path.found) process.exitCode = EXIT.no;
      this.report(path, () => keyLines(path, geometry));
    } else if (flags.zone !== undefined) {
      const zone = cache.zone(inRange('--zone', flags.zone, geometry.zones));
      this.report(zone, () => zoneLines(zone));
    } else if (flags.bucket !== undefined) {
      const chain = cache.chain(inRange('--bucket', flags.bucket, geometry.buckets));
      this.report(chain, () => chainLines(chain));
    } else if (flags.locks) {
      const { locks, namedLocks } = cache.inspect({ sampleBuckets: 1 });
      this.report({ locks, namedLocks }, () => locksLines({ locks, namedLocks }));
    } else {
      const inspection = cache.inspect();
      this.report(inspection, () => overviewLines(inspection));
    }
  }
}

/** Reading an entry waits while a writer holds its bucket, and this command must work behind a stuck one. */
function tagsOf(name: string, key: string, location: Location): string[] | undefined {
  try {
    return attachToRead(name, location, TAGS_TIMEOUT_MS).info(key)?.tags;
  } catch (error) {
    if (errorCode(error) !== 'LOCK_TIMEOUT') throw error;
    printMessage('Its tags, if it has any, cannot be read while a writer holds its bucket.');
    return undefined;
  }
}

function inRange(flag: string, index: number, count: number): number {
  if (index < count) return index;
  throw new UsageError(`${flag} must be from 0 to ${count - 1} in this segment.`);
}
