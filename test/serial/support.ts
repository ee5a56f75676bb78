import fc from 'fast-check';
import { Extension, Timestamp } from 'hashwright/serial/msgpack';
import { expect } from 'vitest';

export const hex = (text) => Buffer.from(text.replace(/[ -]/g, ''), 'hex');

/** Matches one of our errors and its place. */
export const failure = (code, place = {}) =>
  expect.objectContaining({ code: `ERR_HASHWRIGHT_${code}`, ...place });

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export function inChunks(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
}

export const nested = (depth) =>
  Array.from({ length: depth - 1 }).reduce((inner) => ({ a: inner }), {});

/** A text as editors save it. */
export const savedForms = {
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'a BOM': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16LE without a BOM': (text) => Buffer.from(text, 'utf16le'),
  'a string with a BOM': (text) => `\ufeff${text}`,
};

const awkward = [
  ...' \n\t\r"\'\\#:-?,;{}[]&*!|>%@`~=.01eé\0\x7f\x85\xa0\u2028\ufeff\ufffd😀',
  ...['---', '...', '<<', ': ', ' #', 'null', 'true', 'no', '0x1', '.inf', 'a', 'a', '\n'],
];

export const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...awkward), maxLength: 6 }),
  fc.string({ minLength: 28, maxLength: 300 }),
  fc.constantFrom('__proto__', 'constructor', 'toJSON', '_bsontype', '$ref', '$id', '0', '7'),
);

const finite = fc.oneof(
  fc.integer(),
  fc.maxSafeInteger(),
  fc.integer({ min: -300, max: 300 }),
  fc.float({ noNaN: true, noDefaultInfinity: true }),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.constantFrom(-0, 2 ** 53, 2 ** 60, 1e21),
);
const large = (min, max) => fc.bigInt({ min, max }).filter((n) => !Number.isSafeInteger(Number(n)));
const bytes = fc.uint8Array({ maxLength: 20 }).map((array) => Buffer.from(array));
const date = fc.date({ noInvalidDate: true });

function values(extras, { key = text, hasMaps = false } = {}) {
  const leaf = fc.oneof(text, text, finite, fc.constantFrom(null, true, false), ...extras);
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      leaf,
      tie('array'),
      tie('object'),
      ...(hasMaps ? [tie('map')] : []),
    ),
    array: fc.array(tie('value'), { maxLength: 4 }),
    object: fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
    map: fc.tuple(fc.tuple(tie('value')), tie('value'), fc.integer(), key, tie('value')).map(
      ([complexKey, first, number, name, second]) =>
        new Map([
          [name, first],
          [complexKey, second],
          [number, null],
        ]),
    ),
  }));
}

const special = fc.constantFrom(Number.NaN, Infinity, -Infinity);
const withoutNul = text.filter((key) => !key.includes('\0'));

/** What each format promises to bring back. */
export const holdable = {
  plain: values([]).value,
  json: values([large(-(10n ** 40n), 10n ** 40n)]).value,
  msgpack: values(
    [
      large(-(2n ** 63n), 2n ** 64n - 1n),
      special,
      bytes,
      date,
      fc
        .tuple(fc.integer({ min: 0, max: 127 }), bytes)
        .map(([type, data]) => new Extension(type, data)),
      fc
        .bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })
        .map((seconds) => new Timestamp(seconds, 1)),
    ],
    { hasMaps: true },
  ).value,
  yaml: values(
    [large(-(10n ** 40n), 10n ** 40n), special, bytes, fc.integer().map((n) => new Date(n * 999))],
    { hasMaps: true },
  ).value,
  bson: values([large(-(2n ** 63n), 2n ** 63n - 1n), special, bytes, date], { key: withoutNul })
    .object,
};

/** Sizes for `cutAt`. */
export const cuts = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 8 });

/** Chunks of these sizes in turn. */
export function cutAt(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

const slips = [
  ...'"\\,:[]{}\n\r -+.eEu0t/é\u00a0\ufeff',
  '',
  '//',
  'NaN',
  '```',
  '1e999',
  [0xff],
  [0xc3],
];

/** JSON in which something was put in, left out or cut off. */
export const mutatedJson = fc
  .tuple(
    holdable.plain,
    fc.nat(1),
    fc.nat(),
    fc.constantFrom(0, 1, 2, 1e6),
    fc.constantFrom(...slips),
  )
  .map(([value, indent, place, dropped, slip]) => {
    const bytes = Buffer.from(JSON.stringify(value, null, indent));
    const at = place % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), Buffer.from(slip), bytes.subarray(at + dropped)]);
  });
