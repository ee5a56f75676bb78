import { throwIfAborted } from '../../core/abort.js';
import { quote } from '../../core/escape.js';
import { type FileName, fileNameOf } from '../../core/paths.js';
import { nextTurn } from '../../core/platform.js';
import type { Base } from '../../files/base-directory.js';
import { type ChecksumEntry, identityOf } from '../entry.js';
import { ambiguousName } from '../errors.js';
import { findConflicts } from '../read/conflicts.js';
import { guessFromListName } from './list-name.js';
import { mayBeRespelled, Spellings } from './spellings.js';

const GUESSES_PER_TURN = 512;

/** Which file each entry means. It holds only the exceptions, so a huge plain list costs nothing. */
export class Plan {
  readonly guesses = new Map<ChecksumEntry, string>();
  readonly refusals: Map<ChecksumEntry, Error>;

  constructor(entries: readonly ChecksumEntry[]) {
    this.refusals = findConflicts(entries);
  }

  nameOf(entry: ChecksumEntry): FileName {
    return (this.guesses.size > 0 ? this.guesses.get(entry) : undefined) ?? fileNameOf(entry);
  }

  identityOf(entry: ChecksumEntry): string {
    const path = this.guesses.get(entry);
    return identityOf(path === undefined ? entry : { path });
  }
}

const written = (entry: ChecksumEntry): string => entry.foreignPath ?? identityOf(entry);

/** One file must not stand in for two names. An entry with its exact name keeps it. */
function refuseSharedGuesses(entries: readonly ChecksumEntry[], plan: Plan): void {
  const isGuess = (entry: ChecksumEntry): boolean =>
    plan.guesses.has(entry) || entry.foreignPath !== undefined;
  const guessed = entries.filter(isGuess);
  const claims = new Map(guessed.map((entry) => [plan.identityOf(entry), [entry]]));
  for (const entry of entries) {
    const rivals = claims.get(plan.identityOf(entry));
    if (rivals?.length === 1 && written(rivals[0] as ChecksumEntry) !== written(entry))
      rivals.push(entry);
  }
  for (const entry of guessed) {
    const rival = claims
      .get(plan.identityOf(entry))
      ?.find((other) => written(other) !== written(entry));
    if (rival === undefined || plan.refusals.has(entry)) continue;
    const message = `lines ${Math.min(entry.line, rival.line)} and ${Math.max(entry.line, rival.line)}: the file ${quote(String(plan.nameOf(entry)))} fits two entries; list each file once, by its exact name`;
    plan.refusals.set(entry, ambiguousName(message));
  }
}

export async function planEntries(
  entries: readonly ChecksumEntry[],
  base: Base,
  listName: string,
  signal: AbortSignal | undefined,
): Promise<Plan> {
  const plan = new Plan(entries);
  const spellings = new Spellings(base);
  const doubtful = entries.filter(mayBeRespelled);
  for (const [i, entry] of doubtful.entries()) {
    if (i % GUESSES_PER_TURN === GUESSES_PER_TURN - 1) await nextTurn();
    throwIfAborted(signal);
    const [first, second] = spellings.guess(entry) ?? [];
    if (first !== undefined && second !== undefined) {
      const message = `line ${entry.line}: the name fits two files, ${quote(first)} and ${quote(second)}; list the exact name`;
      plan.refusals.set(entry, ambiguousName(message));
    } else if (first !== undefined) plan.guesses.set(entry, first);
  }
  for (const [entry, name] of guessFromListName(entries, base, listName)) {
    if (typeof name !== 'string') plan.refusals.set(entry, name);
    else if (!plan.guesses.has(entry)) plan.guesses.set(entry, name);
  }
  if (doubtful.length > 0 || plan.guesses.size > 0) refuseSharedGuesses(entries, plan);
  return plan;
}
