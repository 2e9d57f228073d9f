export { RedisTier } from './redis-tier.js';
export type { RedisFetchOptions, RedisTierOptions } from './options.js';
