import type { ComponentType } from 'react';
import type { Detail, Target } from '../../sample/detail.js';
import type { Snapshot } from '../../sample/snapshot.js';
import type { Size } from '../draw/size.js';

export const VIEW_NAMES = ['overview', 'zones', 'chains', 'locks', 'processes', 'keys'] as const;
export type ViewName = (typeof VIEW_NAMES)[number];

/** What a page shows. */
export interface PageData {
  snapshot: Snapshot;
  /** What Enter has opened; `undefined` for a view. */
  target: Target | undefined;
  detail: Detail;
  /** An index into the page's `sorts`. */
  sort: number;
  filter: string;
  /** The selected row; `undefined` in a printed frame. */
  cursor: number | undefined;
}

export interface PageProps extends PageData {
  /** The room that the page has, for choosing between layouts. */
  size: Size;
  onMoveCursor: (cursor: number) => void;
}

/** What Enter does on a row. */
export type Link = Target | { kind: 'filter'; text: string };

/** What fills the screen between the tabs and the key bar: a view, a detail or the help. */
export interface Page {
  Component: ComponentType<PageProps>;
  /** One element for each row that the cursor can reach. A page that only scrolls has none. */
  links?: (data: PageData) => (Link | undefined)[];
  /** The orders that `s` goes through. */
  sorts?: readonly string[];
  filters?: boolean;
  /** What Enter shows, for the key bar. */
  opens?: string;
}

export type Order<Row> = readonly [name: string, compare: (a: Row, b: Row) => number];

export const namesOf = <Row>(orders: readonly Order<Row>[]): string[] => orders.map(([name]) => name);

export function sorted<Row>(rows: readonly Row[], orders: readonly Order<Row>[], sort: number): Row[] {
  return rows.toSorted(orders[sort]?.[1] ?? ((): number => 0));
}
