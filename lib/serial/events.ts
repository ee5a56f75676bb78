// What the event readers of MessagePack and JSON share.
import type { Data } from '../core/bytes.js';
import { invalidType } from '../core/errors.js';
import { chunksOf, type Source } from './sources.js';

/** A longer string, binary value or extension comes in chunks. @internal */
export const MAX_WHOLE = 2 ** 16;

export interface EventOptions {
  maxDepth?: number | undefined;
  /** Takes any number of values back to back, instead of exactly one. */
  sequence?: boolean | undefined;
}

/** @internal */
export const EVENT_OPTIONS: readonly string[] = ['maxDepth', 'sequence'];

/** The next event of one slice of the source, or undefined when it has no more. @internal */
export type Pull<Event> = () => Event | undefined;

/** @internal */
export interface EventReader<Event> {
  push(chunk: unknown): Iterable<Pull<Event>>;
  end(): Iterable<Pull<Event>>;
  /** The error to throw to the caller. */
  report(error: unknown): unknown;
}

/**
 * Resuming an async generator costs more than reading an event. So `next` takes the events of a
 * slice directly, and leaves the generator to wait for chunks, report faults and close the source.
 * @internal
 */
export function eventsOf<Event>(
  reader: EventReader<Event>,
  source: Source,
): AsyncGenerator<Event, void> {
  const chunks = chunksOf(source);
  let ready: Pull<Event> | undefined;
  const generator: AsyncGenerator<Event, void> = (async function* () {
    try {
      for await (const chunk of chunks) {
        for (ready of reader.push(chunk))
          for (let event = ready(); event; event = ready()) yield event;
      }
      for (ready of reader.end()) for (let event = ready(); event; event = ready()) yield event;
    } catch (error) {
      throw reader.report(error);
    } finally {
      ready = undefined;
    }
  })();

  // While the generator has calls to answer, later ones must queue behind them.
  let unanswered = 0;
  const counted =
    <Argument>(method: (argument: Argument) => Promise<IteratorResult<Event, void>>) =>
    (argument: Argument) => {
      unanswered++;
      return method.call(generator, argument).finally(() => unanswered--);
    };
  const resume = counted<undefined>(generator.next);
  generator.return = counted(generator.return);
  generator.throw = counted(generator.throw);
  generator.next = () => {
    try {
      const value = unanswered === 0 ? ready?.() : undefined;
      return value === undefined ? resume(undefined) : Promise.resolve({ value, done: false });
    } catch (error) {
      return generator.throw(error);
    }
  };
  return generator;
}

/** @internal */
export function eventsOfSync<Event>(
  reader: EventReader<Event>,
  source: Data | Iterable<Data>,
): Generator<Event, void> {
  const chunks = chunksOf(source);
  if (!(Symbol.iterator in chunks))
    throw invalidType('source', 'bytes or a synchronous iterable', source);
  return (function* () {
    try {
      for (const chunk of chunks) {
        for (const pull of reader.push(chunk))
          for (let event = pull(); event; event = pull()) yield event;
      }
      for (const pull of reader.end()) for (let event = pull(); event; event = pull()) yield event;
    } catch (error) {
      throw reader.report(error);
    }
  })();
}
