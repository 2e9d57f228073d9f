// Damages valid inputs, so that a reader gets far into each before it meets the damage. fast-check draws the
// mutations, and shrinks those of a failure. `npm run soak:fuzz` runs each target for minutes.
import fc from 'fast-check';
import { test } from 'vitest';

const minutes = Number(process.env.SHMCACHE_FUZZ_MINUTES ?? 0);
const seed = Number(process.env.SEED ?? (minutes > 0 ? Date.now() % 2 ** 31 : 1));

const EDGES = [
  ...['', '0', '-1', '-0', '1.5', '1e308', '1e999', '4294967296', '9007199254740993', 'NaN', 'null', 'true'],
  ...['""', '[]', '{}', '"', '\\', '\\ud800', '"__proto__"', '"constructor"', '__proto__', 'constructor'],
  ...[
    ',',
    ';',
    '\t',
    ' ',
    ':',
    '=',
    '\n',
    '\r',
    '\0',
    '\ufeff',
    'é',
    '😀',
    '['.repeat(5000),
    'x'.repeat(5000),
  ],
].map((text) => Buffer.from(text));
const BYTES = ['00', 'ff', '80', 'ffffffff', 'ffffff7f', '00000080', 'ffffffff0f'].map((hex) =>
  Buffer.from(hex, 'hex'),
);
const TOKEN = /"[^"\n]*"|-?[\w.]+/g;

const splice = (input: Buffer, start: number, end: number, bytes: Uint8Array) =>
  Buffer.concat([input.subarray(0, start), bytes, input.subarray(end)]);

function tokenAt(input: Buffer, draw: number): [number, number] {
  const tokens = [...input.toString('latin1').matchAll(TOKEN)];
  const token = tokens[draw % tokens.length];
  return token ? [token.index, token.index + token[0].length] : [0, 0];
}

/** Each gets a place, some bytes to use, and a draw of its own. */
const MUTATIONS: Record<string, (input: Buffer, at: number, bytes: Buffer, draw: number) => Buffer> = {
  overwrite: (input, at, bytes) => splice(input, at, at + bytes.length, bytes),
  insert: (input, at, bytes) => splice(input, at, at, bytes),
  nudge: (input, at, _, draw) => splice(input, at, at + 1, Uint8Array.of(input[at] + (draw % 5) - 2)),
  remove: (input, at, _, draw) => splice(input, at, at + 1 + (draw % 16), Buffer.alloc(0)),
  cut: (input, at) => input.subarray(0, at),
  repeat: (input, at, _, draw) => splice(input, at, at, input.subarray(at, at + (draw % 200))),
  'replace a token': (input, _, bytes, draw) => splice(input, ...tokenAt(input, draw), bytes),
  'copy a token': (input, at, _, draw) =>
    splice(input, ...tokenAt(input, at), input.subarray(...tokenAt(input, draw))),
};

// Unbiased, or most damage would fall on the first and last bytes.
const draws = fc.noBias(fc.nat());
const mutation = fc.record({
  kind: fc.constantFrom(...Object.keys(MUTATIONS)),
  at: draws,
  draw: draws,
  bytes: fc.oneof(fc.constantFrom(...EDGES), fc.constantFrom(...BYTES), fc.uint8Array({ maxLength: 4 })),
});

/** Counted in place of the clock's, so that a busy machine does not shorten the search. */
function processorMinutes(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 60e6;
}

/** `damage` does the same to any bytes. `check` says whether the reader took the input, and throws if it did wrong. */
type Check<Sample> = (sample: Sample, damage: (input: Buffer) => Buffer) => boolean | Promise<boolean>;

export function fuzz<Sample>(name: string, runs: number, prepare: () => [Sample[], Check<Sample>]): void {
  test(`${name} (seed ${seed})`, { timeout: (10 * minutes + 2) * 60_000 }, async ({ annotate, expect }) => {
    const [samples, check] = prepare();
    const counts = { taken: 0, refused: 0 };
    const input = fc.tuple(
      fc.noBias(fc.nat(samples.length - 1)),
      fc.array(mutation, { minLength: 1, maxLength: 4 }),
    );
    const property = fc.asyncProperty(input, async ([index, mutations]) => {
      let damaged: Buffer | undefined;
      const damage = (original: Buffer) =>
        (damaged = mutations.reduce(
          (input, { kind, at, bytes, draw }) =>
            MUTATIONS[kind](input, at % (input.length + 1), Buffer.from(bytes), draw),
          original,
        ));
      try {
        counts[(await check(samples[index], damage)) ? 'taken' : 'refused']++;
      } catch (cause) {
        throw new Error(`It failed on ${JSON.stringify(damaged?.toString('latin1').slice(0, 2000))}`, {
          cause,
        });
      }
    });
    // In rounds, since fast-check keeps a little of each run.
    const end = processorMinutes() + minutes;
    let round = 0;
    do await fc.assert(property, { seed: seed + round++, numRuns: runs });
    while (minutes > 0 && processorMinutes() < end);
    expect(Math.min(counts.taken, counts.refused)).toBeGreaterThan(0);
    await annotate(`${counts.taken} inputs taken, ${counts.refused} refused`);
  });
}
