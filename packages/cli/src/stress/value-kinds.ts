import { ObjectValues } from './object-values.js';
import { type ValueKind, Values } from './values.js';

export const VALUE_KINDS = ['string', 'object'] as const;
export type ValueKindName = (typeof VALUE_KINDS)[number];

export function valuesOfKind(name: ValueKindName): ValueKind {
  return name === 'object' ? new ObjectValues() : new Values();
}
