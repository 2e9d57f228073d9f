import { randomBytes } from 'node:crypto';
import { type OpenOptions, ShmCache } from '@shmcache/core';
import { withUserInput } from './attach.js';

export type ScratchOptions = Pick<OpenOptions, 'dir' | 'size' | 'zoneSize' | 'lockStripes' | 'policy'>;

/** A segment made for one run. It goes with `remove`, or when the process exits. */
export class ScratchSegment<V> {
  readonly cache: ShmCache<V>;
  readonly #dir: string | undefined;

  constructor(purpose: string, options: ScratchOptions) {
    // Containers that share a directory may share a pid too.
    const name = `${purpose}-${process.pid}-${randomBytes(2).toString('hex')}`;
    this.cache = withUserInput(() => ShmCache.create<V>(name, options));
    this.#dir = options.dir;
    process.on('exit', this.remove);
  }

  readonly remove = (): void => {
    process.off('exit', this.remove);
    const { name } = this.cache;
    this.cache.close();
    ShmCache.destroy(name, { dir: this.#dir });
  };
}
