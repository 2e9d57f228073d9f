// The types describe the plugins by shape, so an application needs only the plugin that it uses.
export {
  createRateLimitStore,
  type RateLimitCallback,
  type RateLimitStore,
  type RateLimitStoreOptions,
} from './rate-limit.js';
export { ShmSessionStore, type ShmSessionStoreOptions, type StoredSession } from './session.js';
