import { Box } from 'ink';
import type { ReactNode } from 'react';
import { formatCount } from '../../format/index.js';
import { count, percent } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { bar } from '../draw/charts.js';
import { faint, labelled, span, wrap } from '../draw/line.js';
import { clamp, type Size } from '../draw/size.js';
import { Area } from '../widgets/area.js';
import { Panel } from '../widgets/panel.js';
import { type Column, numberColumn, position, Table } from '../widgets/table.js';
import { Fitting, Label, Paragraph } from '../widgets/text.js';
import type { Page, PageProps } from './view.js';

type Buckets = Snapshot['buckets'];
type Chain = Buckets['longest'][number];

export interface Bin {
  label: string;
  chains: number;
  /** Parts of all chains. */
  observed: number;
  uniform: number;
}

/** Under a uniform hash, chain lengths follow the Poisson distribution whose mean is the load factor. */
function poisson(mean: number, lengths: number): number[] {
  let logShare = -mean;
  return Array.from({ length: lengths }, (_, length) => {
    if (length > 0) logShare += Math.log(mean / length);
    return Math.exp(logShare);
  });
}

/** At most `most` bins. They widen as the table fills, and the last takes all longer chains. */
export function binsOf({ histogram, loadFactor }: Buckets, most: number): Bin[] {
  // Only a damaged count of entries puts the mean far above the longest chain, and it must not set the work.
  const mean = Math.min(loadFactor, 2 * histogram.length + 10);
  const likelyLengths = Math.ceil(mean + 2 * Math.sqrt(mean));
  const step = Math.max(1, Math.ceil(likelyLengths / most));
  const bins = clamp(Math.ceil(Math.max(histogram.length, likelyLengths + 2) / step), 1, most);
  const uniform = poisson(mean, bins * step);
  const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
  const walked = sum(histogram) || 1;
  return Array.from({ length: bins }, (_, bin) => {
    const [from, to] = [bin * step, (bin + 1) * step];
    const last = bin === bins - 1;
    const chains = sum(histogram.slice(from, last ? undefined : to));
    return {
      label: last ? `${from}+` : step === 1 ? String(from) : `${from}-${to - 1}`,
      chains,
      observed: chains / walked,
      uniform: last ? 1 - sum(uniform.slice(0, from)) : sum(uniform.slice(from, to)),
    };
  });
}

/** The mean number of links that a get of a present key follows. */
function linksPerHit({ histogram }: Buckets): number {
  const entries = histogram.reduce((sum, chains, length) => sum + chains * length, 0);
  const links = histogram.reduce((sum, chains, length) => sum + (chains * length * (length + 1)) / 2, 0);
  return entries === 0 ? 0 : links / entries;
}

const isSample = (buckets: Buckets): boolean => buckets.sampled < buckets.count;

const ADVICE =
  'A get walks one chain. When the two sets of bars match, the hash spreads the keys as well as any can.';

/** The lengths seen beside those of a uniform hash, and where there is room, what to make of them. */
function Histogram({ buckets, size }: { buckets: Buckets; size: Size }): ReactNode {
  const bins = binsOf(buckets, Math.max(1, size.height - 1));
  const peak = Math.max(...bins.flatMap(({ observed, uniform }) => [observed, uniform]));
  const about = isSample(buckets) ? '~' : '';
  const roomy = size.width >= 40;
  const labelWidth = Math.max(roomy ? 6 : 3, ...bins.map(({ label }) => label.length));
  const columns: Column<Bin>[] = [
    numberColumn(roomy ? 'length' : 'len', labelWidth, (bin) => bin.label),
    {
      title: `${about}seen`,
      width: 7,
      grow: 1,
      cell: (bin, width) => bar(bin.observed / peak, width, 'accent'),
    },
    numberColumn('', 5, (bin) => percent(bin.observed), 1),
    {
      title: 'uniform',
      width: 7,
      grow: 1,
      // A share too small to expect one such chain gets no bar.
      cell: (bin, width) => bar(bin.uniform * buckets.sampled < 0.5 ? 0 : bin.uniform / peak, width, 'faint'),
    },
    numberColumn('', 5, (bin) => faint(percent(bin.uniform)), 1),
  ];
  const height = bins.length + 1;
  return (
    <Box flexDirection="column" rowGap={1}>
      <Table columns={columns} rows={bins} height={height} />
      {height + wrap(ADVICE, size.width).length < size.height && (
        <Paragraph look="faint" width={size.width}>
          {ADVICE}
        </Paragraph>
      )}
    </Box>
  );
}

function Load({ snapshot: { buckets, stats } }: { snapshot: Snapshot }): ReactNode {
  const links = `${isSample(buckets) ? '~' : ''}${linksPerHit(buckets).toFixed(2)}`;
  const uniformLinks = stats.entries === 0 ? 0 : 1 + buckets.loadFactor / 2;
  return (
    <Box flexDirection="column" marginBottom={1}>
      <Fitting columnGap={2}>
        <Label>{labelled('load factor', buckets.loadFactor.toFixed(2))}</Label>
        <Label look="faint">{`${count(stats.entries)} in ${count(buckets.count)} buckets`}</Label>
      </Fitting>
      <Fitting columnGap={2}>
        <Label>{labelled('links a hit', links)}</Label>
        <Label look="faint">{`${uniformLinks.toFixed(2)} if uniform`}</Label>
      </Fitting>
    </Box>
  );
}

/** A `brief` one has only the histogram. */
export function ChainsPanel({ snapshot, brief = false }: { snapshot: Snapshot; brief?: boolean }): ReactNode {
  const { buckets } = snapshot;
  const basis = isSample(buckets) ? `~ estimated from ${count(buckets.sampled)} chains` : 'all chains';
  const longest = `longest ${isSample(buckets) ? 'seen ' : ''}${buckets.longest[0]?.length ?? 0}`;
  return (
    <Panel title="Chains" note={brief ? `load ${buckets.loadFactor.toFixed(2)}` : basis} footers={[longest]}>
      {!brief && <Load snapshot={snapshot} />}
      <Area>{(size) => <Histogram buckets={buckets} size={size} />}</Area>
    </Panel>
  );
}

const chainColumns = (buckets: number): Column<Chain>[] => [
  numberColumn('bucket', Math.max(6, String(buckets - 1).length), ({ bucket }) => String(bucket)),
  numberColumn('len', 3, ({ length }) => formatCount(length)),
  { title: '', width: 4, grow: 1, cell: ({ length }) => span('─●'.repeat(length).slice(1), 'accent') },
];

function Chains({ snapshot, cursor, size }: PageProps): ReactNode {
  const rows = snapshot.buckets.longest;
  return (
    <Box flexGrow={1}>
      <ChainsPanel snapshot={snapshot} />
      <Panel
        title={isSample(snapshot.buckets) ? 'Longest seen' : 'Longest'}
        footers={[position(cursor, rows.length)]}
        width={Math.max(24, Math.floor(size.width * 0.38))}
      >
        <Table
          columns={chainColumns(snapshot.buckets.count)}
          rows={rows}
          cursor={cursor}
          empty="No entries found."
        />
      </Panel>
    </Box>
  );
}

export const chainsView: Page = {
  Component: Chains,
  opens: 'chain',
  links: ({ snapshot }) => snapshot.buckets.longest.map(({ bucket }) => ({ kind: 'chain', bucket })),
};
