/// <reference lib="es2024.string" />
import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { locate, sniffEncoding, type TextEncoding } from '../core/text.js';
import { cutOff, type Fault, invalidText, unrepresentable } from './errors.js';

export const LONE_SURROGATE = /\p{Surrogate}/u;
export const NO_BREAK_SPACE = /[\u00a0\u2007\u202f]/;

/** The bytes of the UTF-8 character that starts with `byte`. */
export function characterLength(byte: number): number {
  return byte < 0xc0 ? 1 : Math.min(4, Math.clz32(~byte << 24));
}

/** `length`, less a last character of `bytes` that is incomplete there. */
export function wholeCharacters(bytes: Buffer, length: number): number {
  for (let back = 1; back <= Math.min(3, length); back++) {
    const byte = bytes[length - back] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < characterLength(byte) ? length - back : length;
  }
  return length;
}

export function endsInHighSurrogate(text: string): boolean {
  return (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800;
}

/** How many bytes at the start of `bytes` are whole, valid characters. */
function validLength(bytes: Buffer, lenient: string): number {
  let offset = 0;
  let from = 0;
  for (let at = lenient.indexOf('\ufffd'); at !== -1; at = lenient.indexOf('\ufffd', from)) {
    offset += Buffer.byteLength(lenient.slice(from, at));
    if (bytes[offset] !== 0xef || bytes[offset + 1] !== 0xbf || bytes[offset + 2] !== 0xbd) break;
    offset += 3;
    from = at + 1;
  }
  return offset;
}

function endsInsideCharacter(rest: Buffer): boolean {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(rest, { stream: true }) === '';
  } catch {
    return false;
  }
}

function withoutBom(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** A whole document's text, without its BOM. */
export function readUtf8(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes('\ufffd') || isUtf8(bytes)) return withoutBom(text);
  const offset = validLength(bytes, text);
  const before = withoutBom(bytes.toString('utf8', 0, offset));
  const place = { offset, ...locate(before, before.length) };
  if (endsInsideCharacter(bytes.subarray(offset, offset + 4))) {
    throw invalidText('the last character is cut off, or the text is not UTF-8', place);
  }
  throw invalidText('the text is not valid UTF-8; save it as UTF-8', place);
}

function readString(text: string): string {
  if (text.isWellFormed()) return withoutBom(text);
  throw invalidText(
    'the text has half of a surrogate pair',
    locate(text, text.search(LONE_SURROGATE)),
  );
}

/** Keeps lone surrogates, so that they can be reported with their place. */
export function decodeUtf16(bytes: Buffer, encoding: TextEncoding): string {
  if (bytes.length % 2 !== 0) throw cutOff('its UTF-16 text ends in half a character');
  return (encoding === 'utf-16be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
}

/** A document's text, however it was saved. */
export function readText(input: string | Buffer): string {
  if (typeof input === 'string') return readString(input);
  const { encoding } = sniffEncoding(input);
  return encoding === 'utf-8' ? readUtf8(input) : readString(decodeUtf16(input, encoding));
}

/** The index at which a line starts. The first line is 1. */
export function lineStart(text: string, line: number): number {
  let at = 0;
  for (let passed = 1; passed < line; passed++) at = text.indexOf('\n', at) + 1;
  return at;
}

/** For formats in which a line break can be part of a value. */
export function withLineFeeds(text: string): string {
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

export function invalidString(offset: number): Fault {
  return invalidText('a string is not valid UTF-8; bytes belong in a binary value', { offset });
}

/** A string inside a binary document. */
export function readStringAt(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) throw invalidString(start);
  return text;
}

/** UTF-8 would turn a lone surrogate into U+FFFD. */
export function checkWellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw unrepresentable('a string has a lone surrogate, which is not a Unicode character');
}
