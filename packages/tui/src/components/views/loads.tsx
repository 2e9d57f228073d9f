import type { LoadReport } from '@shmcache/core';
import type { ReactNode } from 'react';
import { countOf } from '../../format/index.js';
import { count, duration, rate } from '../../format/narrow.js';
import { matchesFilter } from '../../sample/filter.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { HUNG_LOAD_MS } from '../../sample/verdict/loads.js';
import { labelled, line, type Span, span, type Text } from '../draw/line.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, Table } from '../widgets/table.js';
import { alarming, holderOf, keyOf, pidOf } from './cells.js';

const ageOf = ({ age }: LoadReport): Span => span(duration(age), age >= HUNG_LOAD_MS ? 'bad' : 'plain');

const COLUMNS: Column<LoadReport>[] = [
  { title: 'key', width: 20, grow: 2, cell: ({ key }) => keyOf(key) },
  { title: 'holder', width: 20, grow: 1, cell: ({ holder }, width) => holderOf(holder, width) },
  numberColumn('age', 6, ageOf),
];

/** For a border: nothing while no load is in flight. */
export function describeLoads({ loads }: Snapshot): Text {
  const [oldest] = loads;
  if (oldest === undefined) return '';
  return line(span(`${countOf(loads.length, 'load')} in flight, the oldest for `, 'faint'), ageOf(oldest));
}

export function LoadsPanel({
  snapshot: { loads, stats, rates },
  filter,
}: {
  snapshot: Snapshot;
  filter: string;
}): ReactNode {
  const rows = loads.filter(({ key, holder }) =>
    matchesFilter(`${key} ${pidOf(holder)} ${holder.title}`, filter),
  );
  const totals = [
    labelled('loads/s', rate(rates?.loads)),
    labelled('failures', alarming(stats.loadFailures)),
    labelled('timeouts', alarming(stats.loadTimeouts)),
  ];
  const empty = loads.length === 0 ? 'No loader is running.' : 'No load matches the filter.';
  return (
    <Panel title="Loads in flight" note={`${count(loads.length)}, the oldest first`} footers={totals}>
      <Table columns={COLUMNS} rows={rows} empty={empty} />
    </Panel>
  );
}
