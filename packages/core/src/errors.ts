/// <reference lib="es2022.error" preserve="true" />

/** Why a call failed: the `code` of a `ShmCacheError`. docs/api.md says when each occurs. */
export type ErrorCode =
  | 'ACCESS_DENIED'
  | 'BAD_DUMP'
  | 'CLOSED'
  | 'CORRUPT'
  | 'DUMP_INCOMPLETE'
  | 'FORMAT_TOO_NEW'
  | 'FORMAT_TOO_OLD'
  | 'FULL'
  | 'KEY_TOO_LONG'
  | 'LOAD_FAILED'
  | 'LOCK_TIMEOUT'
  | 'NO_SPACE'
  | 'NOT_AN_INTEGER'
  | 'OVERFLOW'
  | 'READ_ONLY'
  | 'SEGMENT_EXISTS'
  | 'SEGMENT_GONE'
  | 'SEGMENT_IN_USE'
  | 'SEGMENT_NOT_FOUND'
  | 'SERIALIZER_REQUIRED'
  | 'SYSTEM'
  | 'TIMEOUT'
  | 'TOO_MANY_ATTACHMENTS'
  | 'UNSUPPORTED'
  | 'VALUE_TOO_LARGE';

/**
 * Any failure of shmcache other than misuse, which is a `TypeError` or a `RangeError`. Branch on `code`; the
 * message is for people.
 */
export class ShmCacheError extends Error {
  /** Always `'ShmCacheError'`. */
  override readonly name = 'ShmCacheError';

  /** Makes an error with a `code`, a message for people and, in `options`, a `cause`. */
  constructor(
    /** Why the call failed. Unlike the message, it stays the same between releases. */
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
