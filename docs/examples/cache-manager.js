// cache-manager over Keyv over a segment. Run it twice: the second process finds the first one's result.
//
//   node docs/examples/cache-manager.js

import { createCache } from 'cache-manager';
import { Keyv } from 'keyv';
import { ShmCache } from 'shmcache';
import { KeyvShm } from 'shmcache/keyv';

const store = new KeyvShm(ShmCache.open('example-reports', { size: '8MiB' }));
const reports = createCache({ stores: [new Keyv({ store, namespace: 'reports' })], ttl: 60_000 });

console.log(await reports.wrap('daily', () => `Computed by process ${process.pid}`));
