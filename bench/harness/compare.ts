import { deepStrictEqual } from 'node:assert';
import type { Case, Row } from './case.js';

/** Does the work once, and returns its result or a promise of it. */
export type Contender = () => unknown;

export interface Peer {
  name: string;
  run: Contender;
  /** The ratio that we must reach; without it the peer is there for reference. */
  atLeast?: number | undefined;
}

export interface Contest {
  ours: Contender;
  peers: Peer[];
  /** Bytes per run, to show a rate instead of a time. */
  bytes?: number;
  /** Brings results to one form before they are checked equal. Not timed. */
  normalize?: (result: unknown) => unknown;
  cleanUp?: () => unknown;
}

const WARM_UP_MS = 60;
const SAMPLE_MS = 15;
const MIN_ROUNDS = 5;
const MAX_ROUNDS = 21;
const BUDGET_MS_PER_CONTENDER = 1500;

/** Keeps results alive, so that the compiler cannot drop the work. */
export let lastResult: unknown;

async function millisecondsPerRun(run: Contender, runs: number): Promise<number> {
  const start = performance.now();
  for (let i = 0; i < runs; i++) {
    lastResult = run();
    if (lastResult instanceof Promise) lastResult = await lastResult;
  }
  return (performance.now() - start) / runs;
}

async function runsPerSample(run: Contender): Promise<number> {
  const end = performance.now() + WARM_UP_MS;
  for (let runs = 1; ; runs *= 2) {
    const time = await millisecondsPerRun(run, runs);
    if (performance.now() >= end) return Math.ceil(SAMPLE_MS / time);
  }
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

export interface Timing {
  /** The median per run. */
  milliseconds: number;
  /** Its time over the first contender's: the median of the rounds in which both ran. */
  relative: number;
}

/**
 * The contenders take turns, and are compared round by round. A shared machine has fast and slow
 * spells, and two medians taken apart may each fall in another.
 */
export async function timeSideBySide(contenders: Contender[]): Promise<Timing[]> {
  const entries: { run: Contender; runs: number; samples: number[]; spent: number }[] = [];
  for (const run of contenders) {
    entries.push({ run, runs: await runsPerSample(run), samples: [], spent: 0 });
  }
  for (let round = 0; round < MAX_ROUNDS; round++) {
    for (const entry of round % 2 === 0 ? entries : entries.toReversed()) {
      if (round >= MIN_ROUNDS && entry.spent > BUDGET_MS_PER_CONTENDER) continue;
      const time = await millisecondsPerRun(entry.run, entry.runs);
      entry.samples.push(time);
      entry.spent += time * entry.runs;
      // Finalizers wait for the event loop; let them run outside anyone's sample.
      await new Promise((resolve) => setImmediate(resolve));
    }
  }
  const first = entries[0]?.samples ?? [];
  return entries.map(({ samples }) => ({
    milliseconds: median(samples),
    relative: median(samples.slice(0, first.length).map((time, i) => time / (first[i] as number))),
  }));
}

/** How many times as long `work` takes as `base`. */
export async function timeRatio(work: Contender, base: Contender): Promise<number> {
  return ((await timeSideBySide([base, work]))[1] as Timing).relative;
}

export function formatSpeed(milliseconds: number, bytes?: number): string {
  const rounded = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en');
  if (bytes !== undefined) return `${rounded(bytes / milliseconds / 1000)} MB/s`;
  if (milliseconds < 0.01) return `${rounded(milliseconds * 1e6)} ns`;
  return milliseconds < 1 ? `${rounded(milliseconds * 1000)} µs` : `${rounded(milliseconds)} ms`;
}

/** Checks that we and every peer give the same result, then times them all. */
export function compare(work: string, setUp: () => Contest | Promise<Contest>): Case {
  return {
    work,
    async run(): Promise<Row[]> {
      const { ours, peers, bytes, normalize = (result) => result, cleanUp } = await setUp();
      try {
        const expected = await normalize(await ours());
        if (expected === undefined) throw new Error(`${work}: there is no result to compare`);
        for (const { name, run } of peers) {
          deepStrictEqual(await normalize(await run()), expected, `${work}: ${name} disagrees`);
        }
        const [ourTiming, ...timings] = await timeSideBySide([ours, ...peers.map((p) => p.run)]);
        return peers.map(({ name, atLeast }, i) => {
          const { milliseconds, relative } = timings[i] as Timing;
          return {
            work,
            against: name,
            ours: formatSpeed((ourTiming as Timing).milliseconds, bytes),
            theirs: formatSpeed(milliseconds, bytes),
            ratio: relative,
            target: atLeast === undefined ? undefined : `≥ ${atLeast}x`,
            met: atLeast === undefined ? undefined : relative >= atLeast,
          };
        });
      } finally {
        await cleanUp?.();
      }
    },
  };
}
