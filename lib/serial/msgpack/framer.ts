import type { Framer, Limits } from '../format.js';
import { tooLarge } from '../limits.js';

// The shape of a value from its first bytes, for the readers that take a document in pieces.

export type Kind = 'scalar' | 'string' | 'binary' | 'extension' | 'array' | 'map';

export interface Header {
  kind: Kind;
  /** The head byte, the length after it and an extension's type. */
  size: number;
  /** The bytes that follow the header, or for an array or a map its members. */
  length: number;
}

/** A header, and for the forms that state their length the bytes that it takes. */
type Shape = Header & { lengthBytes: number };

function shape(kind: Kind, length: number, lengthBytes = 0): Shape {
  return { kind, length, lengthBytes, size: 1 + lengthBytes + (kind === 'extension' ? 1 : 0) };
}

function shapeOf(head: number): Shape {
  if (head < 0x80 || head >= 0xe0) return shape('scalar', 0);
  if (head < 0x90) return shape('map', head - 0x80);
  if (head < 0xa0) return shape('array', head - 0x90);
  if (head < 0xc0) return shape('string', head - 0xa0);
  if (head < 0xc4) return shape('scalar', 0);
  if (head < 0xc7) return shape('binary', 0, 1 << (head - 0xc4));
  if (head < 0xca) return shape('extension', 0, 1 << (head - 0xc7));
  if (head < 0xcc) return shape('scalar', 4 << (head - 0xca));
  if (head < 0xd4) return shape('scalar', 1 << (head & 3));
  if (head < 0xd9) return shape('extension', 1 << (head - 0xd4));
  if (head < 0xdc) return shape('string', 0, 1 << (head - 0xd9));
  return shape(head < 0xde ? 'array' : 'map', 0, 2 << (head & 1));
}

const shapes = Array.from({ length: 256 }, (_, head) => shapeOf(head));

/** Undefined until the whole header has arrived. */
export function readHeader(bytes: Buffer, at: number): Header | undefined {
  if (at >= bytes.length) return undefined;
  const known = shapes[bytes[at] as number] as Shape;
  if (at + known.size > bytes.length) return undefined;
  if (known.lengthBytes === 0) return known;
  return shape(known.kind, bytes.readUIntBE(at + 1, known.lengthBytes), known.lengthBytes);
}

/** How many values follow the header as its content. A map's keys count. */
export function countInside({ kind, length }: Header): number | undefined {
  if (kind === 'array') return length;
  return kind === 'map' ? 2 * length : undefined;
}

/** Finds where a value ends by counting the values that its headers promise. */
export function valueFramer(limits: Limits): Framer {
  let end = 0;
  let valuesLeft = 1;
  return (pending) => {
    while (valuesLeft > 0) {
      const header = readHeader(pending, end);
      if (header === undefined) return undefined;
      const inside = countInside(header);
      valuesLeft += (inside ?? 0) - 1;
      end += header.size + (inside === undefined ? header.length : 0);
      if (end + valuesLeft > limits.maxSize) throw tooLarge(limits);
    }
    if (end > pending.length) return undefined;
    const frame = { length: end };
    end = 0;
    valuesLeft = 1;
    return frame;
  };
}
