import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { parseChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { digestOf, lists, publishedLists, sha256 } from './dialects.js';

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

describe('a published list', () => {
  // With three files and short lines, one damaged entry leaves others that make the list pass.
  const names = ['a.zip', 'app-linux', 'LICENSE'];
  const each = (line, algorithm = 'md5') =>
    names.map((name) => `${line(name, digestOf(algorithm, name))}\n`).join('');
  const groups = (hex, size) =>
    hex.toUpperCase().replace(new RegExp(`.{${size}}(?!$)`, 'g'), '$& ');
  const shortLists = {
    'gpg, MD5': each((name, hex) => `${name}: ${groups(hex, 2)}`),
    'gpg, SHA-1': each((name, hex) => `${name}: ${groups(hex, 4)}`, 'sha1'),
    'gpg, SHA-256': each((name, hex) => `${name}: ${groups(hex, 8)}`, 'sha256'),
    'bullets under a heading': `## Files\n${each((name, hex) => `- ${name}: ${hex}`)}`,
    'bullets, digest first': each((name, hex) => `* ${hex} ${name}`),
    'names under a comment': `# sums\n${each((name, hex) => `${name} ${hex}`)}`,
    'names and colons': each((name, hex) => `${name}: ${hex}`),
    DIGESTS: each((name, hex) => `# MD5 HASH\n${hex}  ${name}`),
  };

  it.each(Object.entries({ ...publishedLists, ...shortLists }))(
    'never drops an entry of %s for any wrong byte',
    (_, list) => {
      const count = parseChecksums(list).entries.length;
      for (let at = 0; at < list.length; at++) {
        // One place inside a long digest is like the next.
        if (at % 8 > 0 && /^[\da-f]{17}$/.test(list.slice(at - 8, at + 9))) continue;
        for (const wrong of ['', ...'x ?\n:#;|0-`,\t']) {
          const damaged = list.slice(0, at) + wrong + list.slice(at + 1);
          const found = parseOrRefuse(damaged)?.length ?? count;
          if (found < count) expect.fail(`${found} of ${count} entries are left in:\n${damaged}`);
        }
      }
    },
  );

  it.each(Object.entries(shortLists))('never loses a digest of %s to a cut in it', (_, list) => {
    const digests = [...list.matchAll(/\b[\da-f]{32}|(?<=: )[\dA-F ]{32,}/g)];
    expect(digests).toHaveLength(names.length);
    for (const [i, { 0: digest, index }] of digests.entries()) {
      for (let end = index + 1; end < index + digest.length; end++) {
        const cut = list.slice(0, end);
        // What is left may be as long as another algorithm's digest, and then fails to match.
        expect(parseOrRefuse(cut)?.length ?? i + 1, cut).toBe(i + 1);
      }
    }
  });
});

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
