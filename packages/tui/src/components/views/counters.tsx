import { type CounterDescription, COUNTERS, type Counters } from '@shmcache/core';
import type { ReactNode } from 'react';
import { count, rate } from '../../format/narrow.js';
import { faint, span } from '../draw/line.js';
import { type Column, numberColumn, Table } from '../widgets/table.js';

/** Of the whole table, with its titles. */
export const COUNTERS_HEIGHT = COUNTERS.length + 1;

/** Every counter with its rate, its total and its meaning. */
export function CounterTable({
  totals,
  rates,
}: {
  totals: Counters;
  rates: Counters | undefined;
}): ReactNode {
  const columns: Column<CounterDescription>[] = [
    { title: 'counter', width: 15, cell: ({ name }) => span(name, totals[name] > 0 ? 'plain' : 'faint') },
    numberColumn('per s', 6, ({ name }) => span(rate(rates?.[name]), rates?.[name] ? 'strong' : 'faint')),
    numberColumn('total', 6, ({ name }) => span(count(totals[name]), totals[name] > 0 ? 'plain' : 'faint')),
    { title: ' meaning', width: 20, grow: 1, dropRank: 1, cell: ({ meaning }) => faint(` ${meaning}`) },
  ];
  return <Table columns={columns} rows={COUNTERS} height={COUNTERS_HEIGHT} />;
}
