import { type CounterDescription, COUNTERS, type Counters } from '@shmcache/core';
import { count, rate } from '../../format/narrow.js';
import { faint, type Line, span } from '../draw/line.js';
import { type Column, numberColumn, table } from '../draw/table.js';

/** Every counter with its rate, its total and its meaning. */
export function counterLines(totals: Counters, rates: Counters | undefined, width: number): Line[] {
  const columns: Column<CounterDescription>[] = [
    { title: 'counter', width: 15, cell: ({ name }) => span(name, totals[name] > 0 ? 'plain' : 'faint') },
    numberColumn('per s', 6, ({ name }) => span(rate(rates?.[name]), rates?.[name] ? 'strong' : 'faint')),
    numberColumn('total', 6, ({ name }) => span(count(totals[name]), totals[name] > 0 ? 'plain' : 'faint')),
    { title: ' meaning', width: 20, grow: 1, dropRank: 1, cell: ({ meaning }) => faint(` ${meaning}`) },
  ];
  return table({ columns, rows: COUNTERS, empty: '' }, { width, height: COUNTERS.length + 1 });
}
