export { RedisTier } from './redis-tier.js';
export type { ComputedRedisFetchOptions, RedisFetchOptions, RedisTierOptions } from './options.js';
