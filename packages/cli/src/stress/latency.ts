import { createHistogram } from 'node:perf_hooks';

/** In nanoseconds; all 0 without samples. */
export interface LatencySummary {
  samples: number;
  p50: number;
  p99: number;
  p999: number;
  max: number;
  /** Each bin counts the samples from half its bound, and below it. Empty bins at both ends are left out. */
  histogram: { belowNs: number; count: number }[];
}

/** Any number of samples in constant memory, to three significant figures. */
export class Latencies {
  readonly #histogram = createHistogram();
  /** By the number of binary digits in the sample. */
  readonly #bins = Array<number>(64).fill(0);
  #maxNs = 0;

  record(samplesNs: readonly number[]): void {
    for (const sample of samplesNs) {
      const ns = Math.max(1, sample);
      const bin = Math.floor(Math.log2(ns)) + 1;
      this.#histogram.record(ns);
      this.#bins[bin] = (this.#bins[bin] ?? 0) + 1;
      this.#maxNs = Math.max(this.#maxNs, ns);
    }
  }

  summarize(): LatencySummary {
    const max = this.#maxNs;
    const percentile = (percent: number): number => Math.min(max, this.#histogram.percentile(percent));
    const isFilled = (bin: { count: number }): boolean => bin.count > 0;
    const bins = this.#bins.map((count, digits) => ({ belowNs: 2 ** digits, count }));
    return {
      samples: this.#histogram.count,
      p50: percentile(50),
      p99: percentile(99),
      p999: percentile(99.9),
      max,
      histogram: bins.slice(bins.findIndex(isFilled), bins.findLastIndex(isFilled) + 1),
    };
  }
}
