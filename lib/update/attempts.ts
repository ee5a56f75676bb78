import { invalidState } from '../core/errors.js';
import { mostTelling } from './errors.js';

function noSuccess(failures: unknown[]): unknown {
  return failures.length > 0 ? mostTelling(failures) : invalidState('there was nothing to check');
}

/** The results of the attempts that succeed. Throws if none does, so the array is never empty. */
export async function successes<Item, Result>(
  items: readonly Item[],
  attempt: (item: Item) => Result | Promise<Result>,
): Promise<[Result, ...Result[]]> {
  const results: Result[] = [];
  const failures: unknown[] = [];
  for (const item of items) {
    try {
      results.push(await attempt(item));
    } catch (error) {
      failures.push(error);
    }
  }
  if (results.length === 0) throw noSuccess(failures);
  return results as [Result, ...Result[]];
}
