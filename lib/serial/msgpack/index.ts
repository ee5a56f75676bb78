import type { Format } from '../format.js';
import { valueFramer } from './framer.js';
import { MessagePackReader } from './reader.js';
import { writeMessagePack } from './writer.js';

export type { EventOptions } from '../events.js';
export { type MessagePackEvent, readEvents, readEventsSync } from './events.js';
export { Extension, Timestamp } from './extensions.js';

/** MessagePack, written in its smallest form and read without loss. */
export const msgpack: Format = {
  name: 'MessagePack',
  kind: 'binary',
  read: (bytes, _options, limits) => new MessagePackReader(bytes, limits).document(),
  write: writeMessagePack,
  sequence: { framer: valueFramer },
};
