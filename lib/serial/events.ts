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

/** @internal */
export interface EventReader<Event> {
  push(chunk: unknown): Iterable<Event>;
  end(): Iterable<Event>;
  /** The error to throw to the caller. */
  report(error: unknown): unknown;
}

/** @internal */
export function eventsOf<Event>(
  reader: EventReader<Event>,
  source: Source,
): AsyncGenerator<Event, void> {
  const chunks = chunksOf(source);
  return (async function* () {
    try {
      for await (const chunk of chunks) {
        for (const event of reader.push(chunk)) yield event;
      }
      for (const event of reader.end()) yield event;
    } catch (error) {
      throw reader.report(error);
    }
  })();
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
      for (const chunk of chunks) yield* reader.push(chunk);
      yield* reader.end();
    } catch (error) {
      throw reader.report(error);
    }
  })();
}
