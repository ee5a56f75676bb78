// As much DER as it takes to recognise keys and to rewrap public ones.
import { damagedKey } from '../errors.js';

export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const OCTET_STRING = 0x04;
export const NULL = 0x05;
export const OID = 0x06;
export const SEQUENCE = 0x30;

export interface Element {
  tag: number;
  content: Uint8Array;
  /** With its tag and length. */
  whole: Uint8Array;
}

const MAX_CHILDREN = 32;

/** The element that `bytes` start with, or undefined if they hold no whole one. */
export function firstElement(bytes: Uint8Array): Element | undefined {
  const [tag, first] = bytes;
  if (tag === undefined || first === undefined || first === 0x80 || first > 0x83) return undefined;
  const start = first < 0x80 ? 2 : 2 + first - 0x80;
  const length = first < 0x80 ? first : bytes.subarray(2, start).reduce((n, b) => n * 256 + b, 0);
  const end = start + length;
  if (end > bytes.length) return undefined;
  return { tag, content: bytes.subarray(start, end), whole: bytes.subarray(0, end) };
}

/** The elements of the one SEQUENCE that fills `bytes`. */
export function readSequence(bytes: Uint8Array | undefined): Element[] {
  const sequence = bytes && firstElement(bytes);
  if (sequence?.tag !== SEQUENCE || sequence.whole.length !== bytes?.length) {
    throw damagedKey('its DER has the wrong length');
  }
  const children: Element[] = [];
  for (let rest = sequence.content; rest.length > 0; ) {
    const child = firstElement(rest);
    if (child === undefined || children.push(child) > MAX_CHILDREN) {
      throw damagedKey('its DER is malformed');
    }
    rest = rest.subarray(child.whole.length);
  }
  return children;
}

export function element(tag: number, ...parts: ArrayLike<number>[]): Uint8Array {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const digits: number[] = [];
  for (let rest = length; rest > 0; rest >>>= 8) digits.unshift(rest & 0xff);
  const head = length < 0x80 ? [tag, length] : [tag, 0x80 + digits.length, ...digits];
  const bytes = new Uint8Array(head.length + length);
  let offset = 0;
  for (const part of [head, ...parts]) {
    bytes.set(part, offset);
    offset += part.length;
  }
  return bytes;
}

export function withoutLeadingZeros(bytes: Uint8Array): Uint8Array {
  const start = bytes.findIndex((byte) => byte !== 0);
  return bytes.subarray(start < 0 ? bytes.length : start);
}

/** An INTEGER from an unsigned big-endian number. */
export function integer(magnitude: Uint8Array): Uint8Array {
  const digits = withoutLeadingZeros(magnitude);
  return element(INTEGER, (digits[0] ?? 0x80) >= 0x80 ? [0] : [], digits);
}
