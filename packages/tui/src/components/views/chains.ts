import { formatCount } from '../../format/index.js';
import { count, percent } from '../../format/narrow.js';
import type { Snapshot } from '../../sample/snapshot.js';
import { bar } from '../draw/charts.js';
import { beside, clamp, labelled, panel, type Size } from '../draw/layout.js';
import { faint, joinFitting, type Line, line, span, type Text, wrap } from '../draw/line.js';
import { type Column, numberColumn, position, table } from '../draw/table.js';
import type { Page } from './view.js';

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

function histogram(buckets: Buckets, size: Size): Line[] {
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
  return table({ columns, rows: bins, empty: '' }, size);
}

export function chainsSummary(snapshot: Snapshot, size: Size): Line[] {
  const { buckets } = snapshot;
  const longest = buckets.longest[0]?.length ?? 0;
  const footer = `longest ${isSample(buckets) ? 'seen ' : ''}${longest}`;
  if (size.height >= 12 && size.width >= 44) return lengthsPanel(snapshot, size, footer);
  return panel({ title: 'Chains', note: `load ${buckets.loadFactor.toFixed(2)}`, footer }, size, (inner) =>
    histogram(buckets, inner),
  );
}

function lengthsPanel({ buckets, stats }: Snapshot, size: Size, footer = ''): Line[] {
  const note = isSample(buckets) ? `~ estimated from ${count(buckets.sampled)} chains` : 'all chains';
  const links = `${isSample(buckets) ? '~' : ''}${linksPerHit(buckets).toFixed(2)}`;
  const uniformLinks = stats.entries === 0 ? 0 : 1 + buckets.loadFactor / 2;
  return panel({ title: 'Chains', note, footer }, size, ({ width, height }) => {
    const load = `${count(stats.entries)} in ${count(buckets.count)} buckets`;
    const top: Text[] = [
      joinFitting([labelled('load factor', buckets.loadFactor.toFixed(2)), faint(load)], '  ', width),
      joinFitting(
        [labelled('links a hit', links), faint(`${uniformLinks.toFixed(2)} if uniform`)],
        '  ',
        width,
      ),
      '',
    ];
    const chart = histogram(buckets, { width, height: height - top.length });
    const advice = wrap(
      'A get walks one chain. When the two sets of bars match, the hash spreads the keys as well as any can.',
      width,
      'faint',
    );
    const fits = top.length + chart.length + advice.length < height;
    return [...top, ...chart, ...(fits ? ['', ...advice] : [])];
  });
}

const CHAIN_COLUMNS: Column<Chain>[] = [
  numberColumn('bucket', 9, ({ bucket }) => String(bucket)),
  numberColumn('len', 3, ({ length }) => formatCount(length)),
  { title: '', width: 4, grow: 1, cell: ({ length }) => line(span('─●'.repeat(length).slice(1), 'accent')) },
];

export const chainsView: Page = {
  opens: 'chain',
  links: ({ snapshot }) => snapshot.buckets.longest.map(({ bucket }) => ({ kind: 'chain', bucket })),
  draw({ snapshot, cursor }, size) {
    const rows = snapshot.buckets.longest;
    const listWidth = Math.max(24, Math.floor(size.width * 0.38));
    const heading = {
      title: isSample(snapshot.buckets) ? 'Longest seen' : 'Longest',
      footer: position(cursor, rows.length),
    };
    return beside(
      lengthsPanel(snapshot, { ...size, width: size.width - listWidth }),
      panel(heading, { ...size, width: listWidth }, (inner) =>
        table({ columns: CHAIN_COLUMNS, rows, cursor, empty: 'No entries found.' }, inner),
      ),
    );
  },
};
