// Who hears of a server's failures, and which of them deserve a warning when nobody does.
import { inspect } from 'node:util';
import { warn } from '#platform';
import { codeOf } from '../core/errors.js';
import { escapeText } from '../core/escape.js';
import { isError } from '../core/type-checks.js';

type OnError<C> = (error: unknown, connection?: C) => unknown;

const MAX_KINDS = 100;
const MAX_WARNING_LENGTH = 8192;

const expected = new WeakSet<object>();

/** Marks a failure that is no mistake of the server's program, such as one that a client causes. */
export function markExpected<E>(error: E): E {
  if (isError(error)) expected.add(error);
  return error;
}

/** Leaves out the message, which a peer can often vary, and the number of the handler's task. */
function kindOf(error: unknown): string {
  if (!isError(error)) return typeof error;
  const frames = String(error.stack).replace(/#\d+/g, '').split('\n    at ').slice(1, 6);
  return [error.name, codeOf(error), ...frames].join().slice(0, MAX_WARNING_LENGTH);
}

export class Reporter {
  readonly #counts = new Map<string, number>();

  /** Tells each of `handlers` once. Without any, an unexpected error is a warning. Never throws. */
  report<C>(handlers: (OnError<C> | undefined)[], error: unknown, connection?: C): void {
    const listening = new Set(handlers.filter((handler) => handler !== undefined));
    if (listening.size === 0 && !(isError(error) && expected.has(error))) this.#warn(error);
    for (const handler of listening) {
      (async () => handler(error, connection))().catch((failure) => this.#warn(failure));
    }
  }

  /** A peer may be able to provoke a mistake at will, so repeats are told ever more rarely. */
  #warn(error: unknown): void {
    let text: string;
    try {
      let kind = kindOf(error);
      if (this.#counts.size >= MAX_KINDS && !this.#counts.has(kind)) kind = '';
      const count = (this.#counts.get(kind) ?? 0) + 1;
      this.#counts.set(kind, count);
      if (!/^10*$/.test(String(count))) return;
      text = inspect(error).slice(0, MAX_WARNING_LENGTH);
      if (count > 1) text += `\nThis has happened ${count} times; pass onError to hear of each.`;
    } catch {
      text = 'a handler threw a value that cannot be shown';
    }
    warn(text.split('\n').map(escapeText).join('\n'));
  }
}
