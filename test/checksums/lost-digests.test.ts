import fc from 'fast-check';
import { parseChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { coded, seeded } from '../support/data.js';
import { digestOf, gnuLine, lists, utf16 } from './dialects.js';

const names = [
  'report.pdf',
  'My notes.docx',
  'README',
  'Read me first',
  'docs/a b/c',
  '#1.mp3',
  '[draft] plan',
  '~lock',
  'checksums for May',
  'backup 20240101',
  '1 intro',
  'two  gaps',
  '日本語',
  'a.txt',
];
const forms = [
  ['crc32', 'hex'],
  ['md5', 'hex'],
  ['sha1', 'hex'],
  ['sha256', 'hex'],
  ['sha512', 'hex'],
  ['md5', 'base64'],
  ['sha256', 'base64'],
];
const digestIn = ([algorithm, encoding]) => digestOf(algorithm, 'a', encoding);

/** The list with `line` above, between and below two entries. */
const placings = (line, one, two) => [
  [line, one, two],
  [one, line, two],
  [one, two, line],
];
const refused = coded('LIST_DAMAGED');

describe('a file that is listed without a usable digest', () => {
  const fillers = {
    blanks: (width) => ' '.repeat(width),
    "rclone's UNSUPPORTED": (width) => 'UNSUPPORTED'.padStart(width),
    "rclone's ERROR": (width) => 'ERROR'.padStart(width),
    'a word on the left': (width) => 'none'.padEnd(width),
    'a word without padding': () => 'None',
    'a word in brackets': () => '(null)',
    dashes: (width) => '-'.repeat(width),
    'one dash': (width) => '-'.padEnd(width),
    'question marks': (width) => '?'.repeat(width),
  };

  it.each(Object.keys(fillers))('fails the list, with %s for any digest and name', (kind) => {
    for (const form of forms) {
      const digest = digestIn(form);
      for (const name of names) {
        for (const gap of ['  ', ' *']) {
          const line = fillers[kind](digest.length) + gap + name;
          for (const lines of placings(line, `${digest}${gap}a.txt`, `${digest}${gap}b.txt`))
            expect(() => parseChecksums(lines.join('\n')), lines.join('\n')).toThrow(refused);
        }
      }
    }
  });

  it('fails it however it is saved, and whatever stands around the line', () => {
    const around = fc.array(fc.constantFrom('', '# note', 'Linux builds'), { maxLength: 2 });
    const property = fc.property(
      fc.constantFrom(...forms),
      fc.constantFrom(...names),
      fc.nat(2),
      fc.tuple(around, around),
      fc.constantFrom('', '    '),
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.constantFrom(String, utf16, (text) => `\ufeff${text}`),
      (form, name, place, [above, below], indent, end, save) => {
        const digest = digestIn(form);
        const blank = [...above, `${indent}${' '.repeat(digest.length)}  ${name}`, ...below];
        const entries = ['a.txt', 'b.txt'].map((path) => `${indent}${digest}  ${path}`);
        const text = placings(blank, ...entries)
          [place].flat()
          .join(end);
        expect(() => parseChecksums(save(text))).toThrow(refused);
      },
    );
    fc.assert(property, seeded(500));
  });

  it.each([
    '  My notes.docx',
    '  b.zip\n',
    '\n  b.zip',
    '  [draft] b.txt',
    '\t\t\t\t\t\t\t\t  README',
    `${'\u00a0'.repeat(66)}README`,
    `${' '.repeat(34)}My notes.docx`,
    '-  b.txt',
    'ERROR b.zip',
    'N/A  README',
    'pending  b.txt',
    'sha256sum: b: Permission denied',
    "/usr/bin/md5sum: 'my file': No such file or directory",
    '2024/05/01 12:00:00 ERROR : b.zip: failed to open file',
    'SHA256 (b) = ',
    'SHA256 (b) = (null)',
    'SHA256 (b.zip)',
    'SHA2-256(b)= UNSUPPORTED',
  ])('fails it with %j', (line) => {
    for (const lines of placings(line, gnuLine('a.txt', 'a').trim(), gnuLine('c.txt', 'c').trim()))
      expect(() => parseChecksums(lines.join('\n')), lines.join('\n')).toThrow(refused);
  });

  it.each(['README         ', 'README ERROR', 'Read me ????????', 'b.zip'])(
    'fails an SFV list with %j',
    (line) => {
      for (const lines of placings(line, 'a.txt E8B7BE43', 'c.txt E8B7BE43'))
        expect(() => parseChecksums(lines.join('\r\n')), lines.join('\n')).toThrow(refused);
    },
  );

  const dialects = Object.keys(lists).filter((dialect) => typeof lists[dialect] === 'string');

  it.each(dialects)('never drops an entry of %s whose digest is blanked', (dialect) => {
    const list = lists[dialect];
    const count = parseChecksums(list).entries.length;
    const digests = [
      ...list.matchAll(
        /(?<=XXH3_|= )[\da-f]{16}\b|(?:\w\w[ :]){19,}\w\w|[\w+/]{32,}=*|[\w+/]+==|\b[\da-f]{8}\b/gi,
      ),
    ];
    expect(digests.length).toBeGreaterThanOrEqual(count);
    for (const { 0: digest, index } of digests) {
      for (const word of ['', 'ERROR', '-']) {
        const text =
          list.slice(0, index) + word.padStart(digest.length) + list.slice(index + digest.length);
        let found = count;
        try {
          found = parseChecksums(text).entries.length;
        } catch (error) {
          expect(error.code).toMatch(/^ERR_HASHWRIGHT_LIST_/);
        }
        expect(found, text).toBe(count);
      }
    }
  });
});

it.each([
  `${' '.repeat(30)}Release notes`,
  `${' '.repeat(30)}https://example.com/app.html`,
  `${' '.repeat(66)}# a comment`,
  `${'Digest'.padEnd(66)}File`,
  `${'-'.repeat(64)}  --------`,
  'Error reports go to the mailing list',
  'Signature:  SUMS.txt.asc',
  '-   Fixed a crash on empty.txt',
  'sha256sum: docs: Is a directory',
  'Files:\n  a.txt\n',
])('the title %j is not taken for one', (title) => {
  const list = `${title}\n${gnuLine('a.txt', 'a')}`;
  expect(parseChecksums(list).entries).toMatchObject([{ path: 'a.txt' }]);
});
