// The tagged form with its bytes inline as base64, for values that travel as JSON text.

import { check, Reviver } from './reviver.js';
import type { Json } from './tagged.js';
import { Tagger } from './tagger.js';

export type { Json };

export interface Portable {
  json: Json;
  /** False when `json` is the value itself, and so needs no `fromPortable`. */
  tagged: boolean;
}

/** Any storable value as data that survives JSON.stringify and JSON.parse. */
export function toPortable(value: unknown): Portable {
  const tagger = new Tagger(toBase64);
  const json = JSON.parse(tagger.write(value)) as Json;
  return { json, tagged: tagger.usedTags };
}

/** The inverse of `toPortable`. It takes `json` apart to build the value, and throws if it is malformed. */
export function fromPortable(json: Json): unknown {
  return new Reviver(fromBase64).revive(json);
}

function toBase64(bytes: Uint8Array): string {
  return `"${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')}"`;
}

function fromBase64(text: Json | undefined): Buffer {
  check(typeof text === 'string', 'base64');
  const bytes = Buffer.from(text, 'base64');
  // Node skips what is not base64, which would turn damage into different bytes.
  check(bytes.toString('base64') === text, 'base64');
  return bytes;
}
