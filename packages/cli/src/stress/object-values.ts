// Rows such as a database gives, around a text of values.ts. Every other field follows from the key and that text.

import { type ValueKind, Values } from './values.js';

interface Row {
  id: number;
  price: number;
  inStock: boolean;
  updatedAt: Date;
  seller: { id: number; name: string };
  text: string;
}

/** More than the other fields take, even with their names. */
export const MAX_ROW_OVERHEAD_BYTES = 256;
const EPOCH_MS = Date.UTC(2020, 0);
const SELLERS = ['Ada', 'Grace', 'Edsger', 'Barbara'];
const FIELDS = 6;

export class ObjectValues implements ValueKind {
  readonly overheadBytes = MAX_ROW_OVERHEAD_BYTES;
  readonly #texts = new Values();

  make(keyHash: number, bytes: number, version: number): Row {
    return rowAround(keyHash, this.#texts.make(keyHash, bytes, version));
  }

  validBytes(keyHash: number, value: unknown): number {
    const row = value as Partial<Row> | null;
    if (typeof row?.text !== 'string' || Object.keys(row).length !== FIELDS) return 0;
    const right = rowAround(keyHash, row.text);
    const isRight =
      row.id === right.id &&
      row.price === right.price &&
      row.inStock === right.inStock &&
      row.updatedAt instanceof Date &&
      row.updatedAt.getTime() === right.updatedAt.getTime() &&
      row.seller?.id === right.seller.id &&
      row.seller.name === right.seller.name;
    return isRight ? this.#texts.validBytes(keyHash, row.text) : 0;
  }

  prepare(bytes: number): this {
    this.#texts.prepare(bytes);
    return this;
  }
}

function rowAround(keyHash: number, text: string): Row {
  // It differs between versions, so that a row that is torn between two has fields of both.
  const edition = text.charCodeAt(0);
  const seller = (keyHash + edition) & 0xffff;
  return {
    id: keyHash,
    price: edition + 0.99,
    inStock: edition % 2 === 0,
    updatedAt: new Date(EPOCH_MS + edition * 60_000),
    seller: { id: seller, name: SELLERS[seller % SELLERS.length] ?? '' },
    text,
  };
}
