import { asBytes } from '#platform';
import { type Data, viewBytes } from '../../core/bytes.js';
import { checkFlag, lenientOptions } from '../../core/options.js';
import { ByteQueue } from '../byte-queue.js';
import { cutOff, Fault, malformed, report, trailingData } from '../errors.js';
import {
  EVENT_OPTIONS,
  type EventOptions,
  type EventReader,
  eventsOf,
  eventsOfSync,
  MAX_WHOLE,
  type Pull,
} from '../events.js';
import type { Limits } from '../format.js';
import { resolveLimits, tooDeep } from '../limits.js';
import { type Source, slices } from '../sources.js';
import { readStringAt, wholeCharacters } from '../text.js';
import { TIMESTAMP_TYPE } from './extensions.js';
import { countInside, type Header, readHeader } from './framer.js';
import { MessagePackReader } from './reader.js';

type EventBody =
  | { type: 'key' | 'value'; value: unknown }
  | { type: 'arrayStart' | 'mapStart' | 'stringStart' | 'binaryStart'; length: number }
  | { type: 'extensionStart'; length: number; extensionType: number }
  | { type: 'chunk'; value: string | Buffer }
  | { type: 'arrayEnd' | 'mapEnd' | 'stringEnd' | 'binaryEnd' | 'extensionEnd' };

/** `offset` is in bytes from the start of the source, and `depth` counts the open containers. */
export type MessagePackEvent = EventBody & { offset: number; depth: number };

interface Open {
  kind: Exclude<Header['kind'], 'scalar'>;
  /** Values for an array or a map, and otherwise bytes. */
  left: number;
}

class MessagePackEventReader implements EventReader<MessagePackEvent> {
  readonly #limits: Limits;
  readonly #isSequence: boolean;
  readonly #queue = new ByteQueue();
  readonly #open: Open[] = [];
  /** Of the queue's first byte. */
  #offset = 0;
  #at = 0;

  constructor(options: EventOptions | undefined) {
    const { maxDepth, sequence } = lenientOptions(options, EVENT_OPTIONS);
    this.#limits = resolveLimits({ maxDepth });
    this.#isSequence = checkFlag('sequence', sequence ?? false);
  }

  *push(chunk: unknown): Generator<Pull<MessagePackEvent>> {
    for (const slice of slices(asBytes(viewBytes(chunk, 'a chunk')))) {
      this.#queue.push(slice);
      const bytes = this.#queue.pending;
      const scalars = new MessagePackReader(bytes, this.#limits);
      yield () => this.#next(bytes, scalars);
      this.#queue.drop(this.#at);
      this.#offset += this.#at;
      this.#at = 0;
    }
  }

  end(): [] {
    const isEmpty = this.#offset === 0 && !this.#isSequence;
    if (isEmpty || this.#open.length > 0 || this.#queue.pending.length > 0) {
      throw cutOff('a value is incomplete', { offset: this.#queue.pending.length });
    }
    return [];
  }

  report(error: unknown): unknown {
    if (error instanceof Fault) error.details.offset = (error.details.offset ?? 0) + this.#offset;
    return report(error, 'read MessagePack');
  }

  #next(bytes: Buffer, scalars: MessagePackReader): MessagePackEvent | undefined {
    const at = this.#at;
    const offset = this.#offset + at;
    const depth = this.#open.length;
    const parent = this.#open.at(-1);
    if (parent?.left === 0) {
      this.#open.pop();
      return { type: `${parent.kind}End`, offset, depth: depth - 1 };
    }
    if (at === bytes.length) return undefined;
    if (parent === undefined && offset > 0 && !this.#isSequence) throw trailingData({ offset: at });
    if (parent !== undefined && parent.kind !== 'array' && parent.kind !== 'map') {
      const value = this.#chunk(bytes, parent);
      return value === undefined ? undefined : { type: 'chunk', value, offset, depth };
    }
    const header = readHeader(bytes, at);
    if (header === undefined) return undefined;
    const inside = countInside(header);
    const isWhole = inside === undefined && header.length <= MAX_WHOLE;
    const end = at + header.size + (isWhole ? header.length : 0);
    if (end > bytes.length) return undefined;
    const isKey = parent?.kind === 'map' && parent.left % 2 === 0;
    if (parent !== undefined) parent.left--;
    this.#at = end;
    if (isWhole)
      return { type: isKey ? 'key' : 'value', value: scalars.scalarAt(at), offset, depth };
    if (inside !== undefined && depth >= this.#limits.maxDepth) {
      throw tooDeep(this.#limits, { offset: at });
    }
    const kind = header.kind as Open['kind'];
    const { length } = header;
    this.#open.push({ kind, left: inside ?? length });
    if (kind !== 'extension') return { type: `${kind}Start`, length, offset, depth };
    const extensionType = bytes.readInt8(end - 1);
    if (extensionType === TIMESTAMP_TYPE)
      throw malformed('a timestamp is too long', { offset: at });
    return { type: 'extensionStart', length, extensionType, offset, depth };
  }

  #chunk(bytes: Buffer, value: Open): string | Buffer | undefined {
    const start = this.#at;
    let length = Math.min(value.left, bytes.length - start);
    if (value.kind === 'string' && length < value.left) {
      length = wholeCharacters(bytes.subarray(start), length);
    }
    if (length === 0) return undefined;
    value.left -= length;
    this.#at += length;
    if (value.kind === 'string') return readStringAt(bytes, start, this.#at);
    return Buffer.from(bytes.subarray(start, this.#at));
  }
}

/**
 * Walks a document of any size in constant memory. It cannot remember keys in that memory, so
 * unlike `decode` it lets a repeated key through.
 */
export function readEvents(
  source: Source,
  options?: EventOptions,
): AsyncGenerator<MessagePackEvent, void> {
  return eventsOf(new MessagePackEventReader(options), source);
}

/** `readEvents` for bytes, or chunks, that need no waiting for. */
export function readEventsSync(
  source: Data | Iterable<Data>,
  options?: EventOptions,
): Generator<MessagePackEvent, void> {
  return eventsOfSync(new MessagePackEventReader(options), source);
}
