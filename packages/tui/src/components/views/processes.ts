import { COUNTERS } from '@shmcache/core';
import { countOf, formatHolder } from '../../format/index.js';
import { count, duration, percent, rate } from '../../format/narrow.js';
import { getsOf, hitRatioOf } from '../../sample/counters.js';
import { matchesFilter } from '../../sample/filter.js';
import { type Attachment, holderId, type Snapshot } from '../../sample/snapshot.js';
import { sparkline } from '../draw/charts.js';
import { clamp, panel, type Size } from '../draw/layout.js';
import { faint, type Line, type Span, span } from '../draw/line.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import { pidOf } from './cells.js';
import { counterLines } from './counters.js';
import { textPage } from './text-page.js';
import { namesOf, type Order, type Page, type PageProps, sorted } from './view.js';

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
    { title: 'title', width: width < 64 ? 9 : 18, grow: 1, cell: ({ title }) => title },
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

export function processesSummary(snapshot: Snapshot, size: Size): Line[] {
  const rows = sorted(snapshot.attachments, ORDERS, 0);
  return panel({ title: 'Processes', note: describeAttachments(rows) }, size, (inner) =>
    table({ columns: columnsFor(snapshot, inner.width), rows, empty: NOBODY }, inner),
  );
}

export function attachmentDetail(id: string): Page {
  return textPage(({ snapshot }, width) => {
    const attachment = snapshot.attachments.find((one) => holderId(one) === id);
    if (attachment === undefined) return { title: 'Counters', lines: [faint('This attachment has ended.')] };
    return {
      title: `Counters of ${formatHolder(attachment, 'short')}`,
      note: `${attachment.title}, slot ${attachment.slot}`,
      lines: counterLines(attachment.counters, attachment.rates, width),
    };
  });
}

function rowsOf({ snapshot, sort, filter }: PageProps): Attachment[] {
  const rows = snapshot.attachments.filter((one) => matchesFilter(`${pidOf(one)} ${one.title}`, filter));
  return sorted(rows, ORDERS, sort);
}

export const processesView: Page = {
  sorts: namesOf(ORDERS),
  filters: true,
  opens: 'counters',
  links: (props) => rowsOf(props).map((one) => ({ kind: 'attachment', id: holderId(one) })),
  draw(props, size) {
    const { snapshot, cursor, filter } = props;
    const rows = rowsOf(props);
    const selected = cursor === undefined ? undefined : rows[clamp(cursor, 0, rows.length - 1)];
    const countersHeight = COUNTERS.length + 3;
    const below = selected !== undefined && size.height >= countersHeight + 12;
    const heading = {
      title: 'Processes',
      note: describeAttachments(snapshot.attachments),
      footer: position(cursor, rows.length),
    };
    const empty = filter === '' ? NOBODY : 'No process matches the filter.';
    return [
      ...panel(heading, { ...size, height: size.height - (below ? countersHeight : 0) }, (inner) =>
        table({ columns: columnsFor(snapshot, inner.width), rows, cursor, empty }, inner),
      ),
      ...(below ? attachmentDetail(holderId(selected)).draw(props, { ...size, height: countersHeight }) : []),
    ];
  },
};
