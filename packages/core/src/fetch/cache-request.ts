import { encodeOwned, revive } from '../codec/values.js';
import type { Connection } from '../segment/connection.js';
import type { LoadContext } from '../types.js';
import { type AnyFetchOptions, type AnyLoader, lifetimeFor, type Request } from './request.js';

/** A fetch whose result is stored in the segment, under its own key. */
export function cacheRequest(
  connection: Connection,
  key: string,
  loader: AnyLoader,
  options: AnyFetchOptions,
): Request {
  return {
    key,
    // The caller may reuse its object while this one waits.
    options: { ...options },
    async load(context) {
      const value = await loader(key, context as LoadContext<never>);
      if (value === undefined) return undefined;
      const encoded = encodeOwned(value, connection.codec);
      const entry = { ...encoded, ...lifetimeFor(value, this.options, connection.settings.ttlMs) };
      const copy = (): unknown => revive(encoded, connection.codec);
      // Waiters would never see a value that has expired already, and are told to load their own.
      return entry.ttlMs < 0 && entry.ttlMs + entry.staleMs <= 0 ? { copy } : { copy, entry };
    },
  };
}
