// Statistics in the Prometheus text format, version 0.0.4.

import { COUNTERS } from './inspection.js';
import type { Stats } from '../types.js';

/** What `formatPrometheus` needs of a `ShmCache`. */
export interface PrometheusSource {
  /** The value of the `segment` label. */
  readonly name: string;
  /** Returns the statistics to export. */
  stats(): Stats;
}

interface Metric {
  name: string;
  type: 'counter' | 'gauge';
  help: string;
  /** Each sample's value, after the labels that it has besides `segment`. */
  samples(stats: Stats): [labels: string, value: number][];
}

const BYTE_STATES = ['live', 'dead', 'free', 'overhead'] as const;

const GAUGES: Metric[] = [
  {
    name: 'entries',
    type: 'gauge',
    help: 'Entries held, including expired ones that nothing has removed yet.',
    samples: (stats) => [['', stats.entries]],
  },
  {
    name: 'size_bytes',
    type: 'gauge',
    help: 'The size of the whole segment.',
    samples: (stats) => [['', stats.bytes.total]],
  },
  {
    name: 'memory_bytes',
    type: 'gauge',
    help: 'The bytes of the segment by state. The states add up to its size.',
    samples: (stats) => BYTE_STATES.map((state) => [`,state="${state}"`, stats.bytes[state]]),
  },
  {
    name: 'loads_in_flight',
    type: 'gauge',
    help: 'Loaders of fetch that are running, counted up to about 250.',
    samples: (stats) => [['', stats.loadsInFlight]],
  },
  {
    name: 'oldest_load_age_seconds',
    type: 'gauge',
    help: 'How long the oldest of those loaders has run; 0 with none.',
    samples: (stats) => [['', stats.oldestLoadAge / 1000]],
  },
  {
    name: 'format',
    type: 'gauge',
    help: 'The format of the segment. Tags, large values and recording need 2.',
    samples: (stats) => [['', stats.format]],
  },
];

/**
 * Returns the statistics of one or more caches as the body of a `/metrics` endpoint, to be served as
 * `text/plain; version=0.0.4`. Pass all caches in one call: the format allows each metric to be declared only
 * once.
 * @throws `RangeError` if two caches have the same name.
 */
export function formatPrometheus(caches: PrometheusSource | readonly PrometheusSource[]): string {
  const sources = [caches].flat();
  if (!sources.every(isSource)) throw new TypeError('caches must be a ShmCache or an array of them');
  const repeated = sources.find(({ name }, index) => sources.findIndex((it) => it.name === name) < index);
  if (repeated) throw new RangeError(`caches must differ in name, but two are called "${repeated.name}"`);

  const readings = sources.map((cache) => ({ segment: escapeLabel(cache.name), stats: cache.stats() }));
  const lines = [...counterMetrics(), ...GAUGES].flatMap((metric) => [
    `# HELP shmcache_${metric.name} ${escapeHelp(metric.help)}`,
    `# TYPE shmcache_${metric.name} ${metric.type}`,
    ...readings.flatMap(({ segment, stats }) =>
      metric
        .samples(stats)
        .map(([labels, value]) => `shmcache_${metric.name}{segment="${segment}"${labels}} ${value}`),
    ),
  ]);
  return `${lines.join('\n')}\n`;
}

function isSource(candidate: Partial<PrometheusSource> | undefined): boolean {
  return typeof candidate?.name === 'string' && typeof candidate.stats === 'function';
}

function counterMetrics(): Metric[] {
  return COUNTERS.map(({ name, meaning }) => ({
    name: `${name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}_total`,
    type: 'counter',
    help: meaning,
    samples: (stats) => [['', stats[name]]],
  }));
}

function escapeHelp(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
}

function escapeLabel(text: string): string {
  return escapeHelp(text).replaceAll('"', '\\"');
}
