/// <reference types="node" preserve="true" />
export { ShmCache } from './cache.js';
export * from './dump/index.js';
export { type ErrorCode, ShmCacheError } from './errors.js';
export type * from './inspection-types.js';
export { COUNTERS } from './inspection.js';
export { formatPrometheus } from './prometheus.js';
export { SerializedValue } from './serialized-value.js';
export { parseSize } from './size.js';
export type * from './types.js';
