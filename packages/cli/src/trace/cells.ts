// The numbers in a row. What could be read in two ways is refused.

import { quote } from '@shmcache/tui/format';
import { UNKNOWN_BYTES } from './requests.js';
import type { Sink } from './sink.js';

const DECIMAL = /^\+?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;
const GROUPED_DIGITS = /^[1-9]\d{0,2}(?:[.,\s]\d{3})+$/;
const NOTHING = /^(?:-?|null|nil|none|n\/a|nan|undefined|\\N)$/i;
/** Redis gives -1 for a key without a TTL, and -2 for one that is missing. */
const NO_EXPIRY = /^(?:-[12](?:\.0+)?|inf|infinity|never)$/i;

export function isNumeric(field: string | undefined): boolean {
  return field !== undefined && /^[-+]?\d[\d.,\s]*(?:e[-+]?\d+)?$/i.test(field);
}

/** Empty, or what programs write for that. */
export function isBlank(text: string): boolean {
  return NOTHING.test(text);
}

export function readSize(text: string, sink: Sink, what = 'size'): number | undefined {
  return isBlank(text) ? undefined : readWholeNumber(text, sink, what, ' of bytes');
}

export function readRepeats(text: string, sink: Sink): number {
  return isBlank(text) ? 1 : readWholeNumber(text, sink, 'repeat count', '');
}

/** In seconds, and 0 for none. */
export function readTtl(text: string, perSecond: number, sink: Sink): number {
  if (isBlank(text) || NO_EXPIRY.test(text)) return 0;
  return readNumber(text, sink, 'TTL', perSecond === 1 ? ' of seconds' : '') / perSecond;
}

function readWholeNumber(text: string, sink: Sink, what: string, ofUnit: string): number {
  const value = readNumber(text, sink, what, ofUnit);
  if (Number.isInteger(value) && value < UNKNOWN_BYTES) return value;
  const problem = value < UNKNOWN_BYTES ? `not a whole number${ofUnit}` : 'too large';
  throw sink.error(`has the ${what} ${quote(text)}, which is ${problem}`);
}

function readNumber(text: string, sink: Sink, what: string, ofUnit: string): number {
  if (GROUPED_DIGITS.test(text)) {
    throw sink.error(`has the ${what} ${quote(text)}, which is ambiguous, so write it without separators`);
  }
  if (DECIMAL.test(text)) return Number(text);
  throw sink.error(`has the ${what} ${quote(text)}, which is not a plain number${ofUnit}`);
}
