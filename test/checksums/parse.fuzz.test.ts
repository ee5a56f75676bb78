import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { parseChecksums } from 'hashwright/checksums';
import { expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { lists, publishedLists, sha256 } from './dialects.js';

function parseOrRefuse(bytes) {
  try {
    return parseChecksums(bytes).entries;
  } catch (error) {
    if (!(error instanceof HashwrightError)) throw error;
    return undefined;
  }
}

it('gives sound entries or one of our errors for any mutation of a list', () => {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(12),
    fc.oneof(
      fc.uint8Array({ maxLength: 3 }),
      fc.constantFrom(...'\n\r\0 "\\(:=-').map((text) => Buffer.from(text)),
    ),
  );
  const survives = (list, edits) => {
    let bytes = Buffer.from(list);
    for (const [place, removed, inserted] of edits) {
      const at = place % (bytes.length + 1);
      bytes = Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
    }
    const entries = parseOrRefuse(bytes);
    expect(entries?.length).not.toBe(0);
    for (const { path, digest } of entries ?? [])
      expect(`${digest} ${path}`).toMatch(/^(?:[\da-f]{2}){4,} [^\0]+$/);
  };
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.values(lists)),
      fc.array(edit, { minLength: 1, maxLength: 4 }),
      survives,
    ),
    seeded(4000),
  );
});

it.each([
  'gnu',
  'gnu, Base64',
  'tabs',
  'bsd, Base64',
  'openssl',
  'json',
  'PowerShell CSV',
  'certutil',
  'debian',
  'sfv',
  'b3sum --tag',
  'xxhsum -H3',
  'xxhsum --little-endian',
])('never drops an entry of %s for one wrong byte in its digest', (dialect) => {
  const list = lists[dialect];
  const count = parseChecksums(list).entries.length;
  const digests = [
    ...list.matchAll(/[\w+/]{32,}=*|\b[\dA-F]{8}(?=\r)|(?<=XXH3_|= )[\da-f]{16}\b/g),
  ].filter(([text]) => !text.startsWith('A1A1'));
  expect(digests).toHaveLength(count);
  for (const { 0: digest, index } of digests) {
    for (let at = index; at < index + digest.length; at++) {
      for (const wrong of ['', 'x', ' ', '?']) {
        const damaged = list.slice(0, at) + wrong + list.slice(at + 1);
        expect(parseOrRefuse(damaged)?.length ?? count, damaged).toBe(count);
      }
    }
  }
});

it.each(Object.entries(publishedLists))(
  'never drops an entry of %s for any wrong byte',
  (_, list) => {
    const count = parseChecksums(list).entries.length;
    for (let at = 0; at < list.length; at++) {
      for (const wrong of ['', 'x', ' ', '?', '\n']) {
        const damaged = list.slice(0, at) + wrong + list.slice(at + 1);
        const found = parseOrRefuse(damaged)?.length ?? count;
        if (found !== count) expect.fail(`${found} of ${count} entries are left in:\n${damaged}`);
      }
    }
  },
);

// A pattern that took quadratic time would need minutes for these, and pass the test's time limit.
it('gets through the longest lines of repeated marks', () => {
  const units = [
    ' ',
    '\t',
    'a',
    'a ',
    '0f ',
    ')=',
    ') = ',
    '(',
    '"',
    ',',
    '\\',
    '.',
    '-',
    '=',
    ':',
    'key ',
    'sha1',
    'XXH3_',
    'B3SUMS',
    '.md5',
    'z',
    '|',
    '`',
    '](',
  ];
  const heads = [
    '',
    'SHA256 (',
    'SHA256 ',
    `${sha256('')} `,
    'Hash',
    'Hash : ',
    'a: ',
    '#',
    ' a 1 ',
    '- ',
  ];
  for (const context of ['', 'SHA256:\n', 'Hash,Path\n', 'Hash Path\n']) {
    for (const unit of units) {
      const text = heads
        .map((head) => `${context}${head}${unit.repeat(60_000 / unit.length)}!\n`)
        .join('');
      expect(parseOrRefuse(text)?.length).not.toBe(0);
    }
  }
});
