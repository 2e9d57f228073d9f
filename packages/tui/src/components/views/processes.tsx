import type { ReactNode } from 'react';
import { countOf, formatHolder } from '../../format/index.js';
import { count, duration, percent, rate } from '../../format/narrow.js';
import { getsOf, hitRatioOf } from '../../sample/counters.js';
import { matchesFilter } from '../../sample/filter.js';
import { type Attachment, holderId, type Snapshot } from '../../sample/snapshot.js';
import { sparkline } from '../draw/charts.js';
import { type Span, span } from '../draw/line.js';
import { clamp, type Size } from '../draw/size.js';
import { Panel, PANEL_EDGES } from '../widgets/panel.js';
import { ScrollPanel } from '../widgets/scroll-panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { Label } from '../widgets/text.js';
import { pidOf, titleOf } from './cells.js';
import { COUNTERS_HEIGHT, CounterTable } from './counters.js';
import { describeLoads, LoadsPanel } from './loads.js';
import { namesOf, type Order, type Page, type PageData, type PageProps, sorted } from './view.js';

/** From this height, the selected attachment's counters stand under the list. */
const COUNTERS_FROM = 38;
const MIN_PANEL_HEIGHT = 12;
const NOBODY = 'Nobody is attached for writing.';

const getRate = ({ rates }: Attachment): number | undefined => rates && getsOf(rates);
/** Over the last interval if it made gets then, else over its life. */
const hitRatio = ({ rates, counters }: Attachment): number | undefined =>
  hitRatioOf(rates) ?? hitRatioOf(counters);

function descending(measure: (attachment: Attachment) => number | undefined): Order<Attachment>[1] {
  return (a, b) => (measure(b) ?? 0) - (measure(a) ?? 0);
}

const ORDERS: Order<Attachment>[] = [
  ['pid', (a, b): number => a.pid - b.pid || a.thread - b.thread],
  ['gets', descending(getRate)],
  ['sets', descending(({ rates }) => rates?.sets)],
  ['misses', descending(({ rates }) => rates?.misses)],
  ['waits', descending(({ rates }) => rates?.lockWaits)],
];

function livenessOf({ alive, stopped }: Attachment): Span {
  if (!alive) return span('dead', 'bad');
  return stopped ? span('stopped', 'warning') : span('alive', 'good');
}

function columnsFor({ takenAt, attachments }: Snapshot, width: number): Column<Attachment>[] {
  const pidWidth = Math.max(5, ...attachments.map((one) => pidOf(one).length));
  return [
    numberColumn('pid', pidWidth, pidOf),
    { title: 'title', width: width < 68 ? 9 : 18, grow: 1, cell: ({ title }, room) => titleOf(title, room) },
    { title: 'state', width: 7, cell: livenessOf },
    numberColumn('gets/s', 6, (one) => rate(getRate(one))),
    numberColumn('sets/s', 6, ({ rates }) => rate(rates?.sets)),
    numberColumn('hits', 6, (one) => percent(hitRatio(one))),
    numberColumn('waits/s', 7, ({ rates }) => rate(rates?.lockWaits), 1),
    numberColumn('waits', 6, ({ counters }) => count(counters.lockWaits), 3),
    numberColumn('evicts/s', 8, ({ rates }) => rate(rates?.evictions), 5),
    numberColumn('age', 6, ({ attachedAt }) => duration(takenAt - attachedAt), 2),
    {
      title: 'calls/s',
      chart: true,
      width: 16,
      grow: 1,
      dropRank: 4,
      cell: ({ history }, width) => sparkline(history, { width, height: 1 }, 'accent')[0] ?? '',
    },
  ];
}

function describeAttachments(attachments: Attachment[]): string {
  const living = attachments.filter(({ alive }) => alive);
  const dead = attachments.length - living.length;
  return `${countOf(living.length, 'attachment')}${dead > 0 ? `, ${dead} dead` : ''}`;
}

export function ProcessesSummary({ snapshot, size }: { snapshot: Snapshot; size: Size }): ReactNode {
  const rows = sorted(snapshot.attachments, ORDERS, 0);
  return (
    <Panel
      title="Processes"
      note={describeAttachments(rows)}
      footers={[describeLoads(snapshot)]}
      height={size.height}
    >
      <Table columns={columnsFor(snapshot, size.width)} rows={rows} empty={NOBODY} />
    </Panel>
  );
}

function countersHeading(attachment: Attachment): { title: string; note: string } {
  return {
    title: `Counters of ${formatHolder(attachment, 'short')}`,
    note: `${attachment.title}, slot ${attachment.slot}`,
  };
}

function AttachmentDetail(props: PageProps): ReactNode {
  const { snapshot, target } = props;
  const attachment = snapshot.attachments.find(
    (one) => target?.kind === 'attachment' && holderId(one) === target.id,
  );
  if (attachment === undefined) {
    return (
      <Panel title="Counters">
        <Label look="faint">This attachment has ended.</Label>
      </Panel>
    );
  }
  return (
    <ScrollPanel {...props} {...countersHeading(attachment)}>
      {() => <CounterTable totals={attachment.counters} rates={attachment.rates} />}
    </ScrollPanel>
  );
}

export const attachmentDetail: Page = { Component: AttachmentDetail };

function rowsOf({ snapshot, sort, filter }: PageData): Attachment[] {
  const rows = snapshot.attachments.filter((one) => matchesFilter(`${pidOf(one)} ${one.title}`, filter));
  return sorted(rows, ORDERS, sort);
}

function Processes(props: PageProps): ReactNode {
  const { snapshot, cursor, filter, size } = props;
  const rows = rowsOf(props);
  const selected = cursor === undefined ? undefined : rows[clamp(cursor, 0, rows.length - 1)];
  const empty = filter === '' ? NOBODY : 'No process matches the filter.';
  // For as long as the app uses fetch, so that the panel does not come and go with each load.
  const hasLoads = snapshot.stats.loads > 0;
  // The counters give way to a long list: Enter shows them all.
  const listHeight = Math.max(MIN_PANEL_HEIGHT, snapshot.attachments.length + 1 + PANEL_EDGES.height);
  const spare = size.height - listHeight * (hasLoads ? 2 : 1);
  const countersHeight = Math.min(COUNTERS_HEIGHT + PANEL_EDGES.height, spare);
  return (
    <>
      <Panel
        title="Processes"
        note={describeAttachments(snapshot.attachments)}
        footers={[position(cursor, rows.length)]}
      >
        <Table columns={columnsFor(snapshot, size.width)} rows={rows} cursor={cursor} empty={empty} />
      </Panel>
      {hasLoads && <LoadsPanel snapshot={snapshot} filter={filter} />}
      {selected && size.height >= COUNTERS_FROM && spare >= MIN_PANEL_HEIGHT && (
        <Panel {...countersHeading(selected)} height={countersHeight}>
          <CounterTable totals={selected.counters} rates={selected.rates} />
        </Panel>
      )}
    </>
  );
}

export const processesView: Page = {
  Component: Processes,
  sorts: namesOf(ORDERS),
  filters: true,
  opens: 'counters',
  links: (data) => rowsOf(data).map((one) => ({ kind: 'attachment', id: holderId(one) })),
};
