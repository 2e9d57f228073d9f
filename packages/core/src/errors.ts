export type ErrorCode =
  | 'ACCESS_DENIED'
  | 'BAD_DUMP'
  | 'CLOSED'
  | 'CORRUPT'
  | 'DUMP_INCOMPLETE'
  | 'FORMAT_TOO_NEW'
  | 'KEY_TOO_LONG'
  | 'LOCK_TIMEOUT'
  | 'NO_SPACE'
  | 'NOT_AN_INTEGER'
  | 'OVERFLOW'
  | 'READ_ONLY'
  | 'SEGMENT_EXISTS'
  | 'SEGMENT_GONE'
  | 'SEGMENT_NOT_FOUND'
  | 'SERIALIZER_REQUIRED'
  | 'SYSTEM'
  | 'TIMEOUT'
  | 'TOO_MANY_ATTACHMENTS'
  | 'UNSUPPORTED'
  | 'VALUE_TOO_LARGE';

/** Every failure that is not misuse. Branch on `code`; the message is for people. */
export class ShmCacheError extends Error {
  override readonly name = 'ShmCacheError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
