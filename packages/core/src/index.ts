export { ShmCache } from './cache.js';
export * from './dump/index.js';
export { type ErrorCode, ShmCacheError } from './errors.js';
export type * from './inspect/types.js';
export { COUNTERS } from './inspect/inspection.js';
export { formatPrometheus } from './inspect/prometheus.js';
export { SerializedValue } from './codec/serialized-value.js';
export { parseSize } from './options/size.js';
export type * from './types.js';
