// For work that measures itself, needs untimed preparation, or is too slow for `compare`'s rounds.
import { deepStrictEqual } from 'node:assert';
import type { Case, Row } from './case.js';
import { formatSpeed, median } from './compare.js';

/** Does the work once, and gives its result, and a time for each of the contest's quantities. */
export type Trial = () => Promise<{ result: unknown; milliseconds: number[] }>;

export interface TrialContest {
  ours: Trial;
  /** `atLeast` has a ratio for each quantity. */
  peers: { name: string; run: Trial; atLeast?: number[] }[];
  rounds: number;
  /** What is timed, if there is more than one thing. */
  quantities?: string[];
  cleanUp?: () => unknown;
}

/** A trial of the time that `run` takes, after `prepare`. */
export function timed(run: () => Promise<unknown>, prepare?: () => unknown): Trial {
  return async () => {
    await prepare?.();
    const start = performance.now();
    const result = await run();
    return { result, milliseconds: [performance.now() - start] };
  };
}

/** Gives each trial's times, round by round. They take turns, and must agree in every round. */
async function runRounds(work: string, contest: TrialContest): Promise<number[][][]> {
  const entries = [{ name: 'hashwright', run: contest.ours }, ...contest.peers].map((entry) => ({
    ...entry,
    rounds: [] as number[][],
  }));
  let expected: unknown;
  for (let round = 0; round < contest.rounds; round++) {
    for (const { name, run, rounds } of round % 2 === 0 ? entries : entries.toReversed()) {
      const { result, milliseconds } = await run();
      if (result === undefined) throw new Error(`${work}: ${name} has no result to compare`);
      expected ??= result;
      deepStrictEqual(result, expected, `${work}: ${name} disagrees`);
      rounds.push(milliseconds);
    }
  }
  return entries.map(({ rounds }) => rounds);
}

export function compareTrials(work: string, setUp: () => Promise<TrialContest>): Case {
  return {
    work,
    async run(): Promise<Row[]> {
      const contest = await setUp();
      const { peers, quantities = [''], cleanUp } = contest;
      const times = await runRounds(work, contest).finally(cleanUp);
      return quantities.flatMap((quantity, q) => {
        const [ours = [], ...others] = times.map((rounds) => rounds.map((t) => t[q] as number));
        return peers.map(({ name, atLeast }, i) => {
          const [theirs = [], target] = [others[i], atLeast?.[q]];
          const ratio = median(theirs.map((time, round) => time / (ours[round] as number)));
          return {
            work: quantity === '' ? work : `${work}: ${quantity}`,
            against: name,
            ours: formatSpeed(median(ours)),
            theirs: formatSpeed(median(theirs)),
            ratio,
            target: target === undefined ? undefined : `≥ ${target}x`,
            met: target === undefined ? undefined : ratio >= target,
          };
        });
      });
    },
  };
}
