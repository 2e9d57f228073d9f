export { ShmCache } from './cache.js';
export { type ErrorCode, ShmCacheError } from './errors.js';
export type * from './inspection-types.js';
export { COUNTERS } from './inspection.js';
export { SerializedValue } from './serialized-value.js';
export { parseSize } from './size.js';
export type * from './types.js';
