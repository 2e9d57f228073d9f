import { encodeOwned, revive } from '../codec/values.js';
import { tagsFrom } from '../entries/tags.js';
import type { Connection } from '../segment/connection.js';
import type { LoadContext } from '../types.js';
import {
  type AnyFetchOptions,
  type AnyLoader,
  copyOptions,
  inCallerContext,
  lifetimeFor,
  type Request,
} from './request.js';
import { TagWatch } from './tag-watch.js';

/** A fetch whose result is stored in the segment, under its own key. */
export function cacheRequest(
  connection: Connection,
  key: string,
  loader: AnyLoader,
  givenOptions: AnyFetchOptions,
): Request {
  const options = copyOptions(givenOptions);
  const knownTags = typeof options.tags === 'function' ? undefined : (options.tags = tagsFrom(options.tags));
  if (options.tags !== undefined && connection.latestDescription.format === 1)
    throw connection.errorFor('TagsNeedFormat2');
  return {
    key,
    options,
    watchTags: options.tags && ((): TagWatch => new TagWatch(connection, knownTags)),
    load: inCallerContext(async (context) => {
      const value = await loader(key, context as LoadContext<never>);
      if (value === undefined) return undefined;
      const encoded = encodeOwned(value, connection.codec);
      const entry = { ...encoded, ...lifetimeFor(value, options, connection.settings.ttlMs) };
      const copy = (): unknown => revive(encoded, connection.codec);
      // Waiters would never see a value that has expired already, and are told to load their own.
      return entry.ttlMs < 0 && entry.ttlMs + entry.staleMs <= 0 ? { copy } : { copy, entry };
    }),
  };
}
