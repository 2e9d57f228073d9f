// The keys and values that every store gets. apcu.php makes the same keys and strings.
import type { ValueKind } from '../worker/protocol.js';

export const KEY_BYTES = 20;

const KEY_PREFIX = 'user:';
/** Odd, so that no two ids share a key; large, so that keys do not arrive in sorted order. */
const SCRAMBLE = 2654435761;
const ZERO = '0'.charCodeAt(0);
const keyBuffer = Buffer.alloc(KEY_BYTES, KEY_PREFIX);

/** Decoded from bytes, so the string is flat: V8 would join a concatenation inside the first call that reads it. */
export function keyOf(id: number): string {
  let rest = Math.imul(id, SCRAMBLE) >>> 0;
  for (let at = KEY_BYTES - 1; at >= KEY_PREFIX.length; at--) {
    keyBuffer[at] = ZERO + (rest % 10);
    rest = Math.floor(rest / 10);
  }
  return keyBuffer.toString('latin1');
}

/** An equal string, as a template literal leaves it: in two parts, which the store must join, and not yet hashed. */
export function rebuildKey(key: string): string {
  return KEY_PREFIX + key.slice(KEY_PREFIX.length);
}

export interface Values<Value = unknown> {
  bytes: number;
  /** Each value names its key. Its two variants differ, so that an overwrite can be seen. */
  make(key: string, variant?: number): Value;
  /** Allocates nothing, so that no collection of a store's garbage moves off the clock. */
  belongsTo(value: unknown, key: string): boolean;
}

export function strings(bytes: number): Values<string> {
  const variants = [Buffer.alloc(bytes, 'a'), Buffer.alloc(bytes, 'b')];
  return {
    bytes,
    make(key, variant = 0): string {
      const buffer = variants[variant] as Buffer;
      buffer.write(key, 0, 'latin1');
      buffer.write(key, bytes - key.length, 'latin1');
      return buffer.toString('latin1');
    },
    belongsTo: (value, key) =>
      typeof value === 'string' && value.length === bytes && value.startsWith(key) && value.endsWith(key),
  };
}

function buffers(bytes: number): Values {
  const text = strings(bytes);
  return {
    bytes,
    make: (key, variant) => Buffer.from(text.make(key, variant), 'latin1'),
    belongsTo(value, key): boolean {
      if (!Buffer.isBuffer(value) || value.length !== bytes) return false;
      for (let at = 0; at < key.length; at++) if (value[at] !== key.charCodeAt(at)) return false;
      return true;
    },
  };
}

/** 200 bytes as JSON. */
const objects: Values = {
  bytes: 200,
  make: (key, variant = 0) => ({
    id: key,
    name: 'A. Customer',
    email: 'customer@example.com',
    active: true,
    balance: 1234.5 + variant,
    roles: ['reader', 'editor'],
    address: { street: '12 Long Street', city: 'Saint Albans' },
  }),
  belongsTo: (value, key) => (value as { id?: unknown } | undefined)?.id === key,
};

export const VALUES: Record<ValueKind, Values> = {
  string: strings(100),
  'long string': strings(10_000),
  buffer: buffers(100),
  object: objects,
};
