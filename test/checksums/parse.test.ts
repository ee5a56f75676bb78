import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { formatChecksums, parseChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { ListReader } from '../../dist/checksums/read/reader.js';
import { algorithms } from '../../dist/core/algorithms.js';
import { coded, pattern, seeded } from '../support/data.js';
import { dataPath, describeWith } from '../support/needs.js';
import { clearsign, digestOf, gnuLine, lists, sha256, utf16 } from './dialects.js';

const A = sha256('a');
const B = sha256('b');
const first = gnuLine('a.txt', 'a');
const paths = (...args) => parseChecksums(...args).entries.map(({ path }) => path);
const algorithmOf = (...args) => parseChecksums(...args).entries[0].algorithm;

describe('the algorithm', () => {
  it('comes from the option, the tag, the name, the title and the length, in that order', () => {
    const title = 'BLAKE2s digests\n';
    const tagged = `${title}SM3 (a) = ${A}\n`;
    const name = 'dist/SHA3-256SUMS';
    expect(algorithmOf(tagged, { name, algorithm: 'SHA-512/256' })).toBe('sha512-256');
    expect(algorithmOf(tagged, { name })).toBe('sm3');
    expect(algorithmOf(title + first, { name })).toBe('sha3-256');
    expect(algorithmOf(title + first)).toBe('blake2s256');
    expect(parseChecksums(first).entries).toEqual([
      { path: 'a.txt', algorithm: 'sha256', digest: A, line: 1, guessed: true },
    ]);
  });

  it.each([
    ['B2SUMS', 128, 'blake2b512'],
    ['app.b2', 128, 'blake2b512'],
    ['SHASUMS256.txt.asc', 64, 'sha256'],
    ['app.sha512-256', 64, 'sha512-256'],
    ['rmd160sums.txt', 40, 'ripemd160'],
    ['md5-tool-1.0.checksums', 64, 'sha256'],
    ['sm3/list', 64, 'sha256'],
  ])('of a list named %s', (name, length, algorithm) => {
    expect(algorithmOf(`${'c'.repeat(length)}  a\n`, { name })).toBe(algorithm);
  });

  it('changes with each title', () => {
    const text = `MD5 sums:\n${A.slice(32)}  a\n\nSHA256 sums:\n${A}  a\n# SM3\n${A}  a\n`;
    const { entries } = parseChecksums(text);
    expect(entries.map(({ algorithm }) => algorithm)).toEqual(['md5', 'sha256', 'sm3']);
    expect(entries.some(({ guessed }) => guessed)).toBe(false);
  });

  it('is not downgraded by a digest cut to the length of another', () => {
    expect(() => parseChecksums(`${A.slice(0, 32)}  a\n`, { name: 'SHA256SUMS' })).toThrow(
      coded('LIST_DAMAGED', /sha256 has 64/),
    );
  });

  it('when given, skips lines for others only where their file is checked anyway', () => {
    const both = `MD5 (a) = ${A.slice(32)}\nTIGER (a) = ${A.slice(16)}\nSHA256 (a) = ${A}\n`;
    expect(paths(both, { algorithm: 'sha256' })).toEqual(['a']);
    expect(paths(both)).toEqual(['a', 'a']);
    expect(() =>
      parseChecksums(`${both}MD5 (b) = ${A.slice(32)}\n`, { algorithm: 'sha256' }),
    ).toThrow(/line 4/);
  });
});

describe('a bare digest', () => {
  it.each([
    A,
    `${A}  \r\n`,
    `\n${A}\n\n \n`,
    `${A}  -\n`,
    `SHA2-256(stdin)= ${A}\n`,
    `SHA256: ${A}`,
    `SHA256 checksum:\n${A}\n`,
    `sha256-${digestOf('sha256', 'a', 'base64')}`,
  ])('%j is for the file that its list is named after', (text) => {
    expect(parseChecksums(text, { name: 'dl/app.zip.sha256' }).entries).toMatchObject([
      { path: 'dl/app.zip', digest: A },
    ]);
  });

  it('needs such a name, and cannot stand among named entries', () => {
    expect(() => parseChecksums(A)).toThrow(coded('LIST_DAMAGED', /--digest/));
    expect(() => parseChecksums(first + B, { name: 'all.sha256' })).toThrow(/line 2/);
    expect(() => parseChecksums(`${B}\n\n${first}`, { name: 'all.sha256' })).toThrow(/line 1/);
  });
});

describe('blank lines', () => {
  const unsigned = Object.entries(lists).filter(
    ([name, list]) => typeof list === 'string' && !/sign/.test(name),
  );
  const read = (list) => parseChecksums(list).entries.map(({ line: _, ...entry }) => entry);

  it.each(unsigned)('change nothing in %s', (_, list) => {
    expect(read(list.replaceAll('\n', '\n\n \n'))).toEqual(read(list));
  });

  it('do not make a record vanish', () => {
    expect(paths(`SHA256 hash of b.txt:\n${B}\n\n${first}`)).toEqual(['b.txt', 'a.txt']);
    expect(() => parseChecksums(`${first}SHA256 hash of b.txt:\n\n`)).toThrow(/^line 2: no digest/);
  });
});

describe('a damaged line', () => {
  it.each([
    `${B.slice(3)}  b.txt`,
    `${B.slice(2)}  b.txt`,
    `${B}0  b.txt`,
    `${B.slice(0, 10)}  b.txt`,
    `${B.slice(0, 7)} b.txt`,
    `${B.slice(0, 2)}  b`,
    `${B.slice(0, 30)}g${B.slice(31)}  b.txt`,
    `${B.slice(0, 30)} ${B.slice(30)}  b.txt`,
    `${'z'.repeat(64)}  b.txt`,
    `${B.slice(0, 12)}...  b.txt`,
    `${B}b.txt`,
    `${B}  `,
    B.slice(0, 5),
    `b.txt: ${B}`,
    `b.txt  ${B}`,
    `\\${B}  b\\q`,
    `${digestOf('sha256', 'b', 'base64').slice(5)}  b.txt`,
    `sha256-${digestOf('sha256', 'b', 'base64').slice(0, 30)} b.txt`,
    'SHA256 (b.t',
    'SHA256 (b.txt) =',
    `SHA256 (b.txt) = ${B.slice(32)}`,
    `SHA256 (b.txt = ${B}`,
    `SHA256 () = ${B}`,
    `{"path":"b.txt","digest":"${B.slice(9)}`,
    `{"path":"b.txt","digest":{}}`,
    `{"version":2,"path":"b.txt","digest":"${B}"}`,
    `{"path":"b\\u0000","digest":"${B}"}`,
    'SHA256 hash of b.txt:',
    'CertUtil: -hashfile command FAILED: 0x80070002',
    'Algorithm : SHA256',
  ])('fails the list: %s', (line) => {
    expect(() => parseChecksums(`${first}${line}\n`)).toThrow(coded('LIST_DAMAGED', /^line 2: /));
  });

  it.each(['b.txt BC302D', 'b.txt BC302DEX', 'b.txt', 'b.txt B', 'README BC302DE1F'])(
    'fails an SFV list: %s',
    (line) => {
      expect(() => parseChecksums(`a.txt BFA10B73\n${line}\n`)).toThrow(/^line 2: /);
    },
  );

  it.each([`${B}  C:\\out\\lo...`, `${B}  C:\\out\\lo…`, `${B.slice(9)}...  C:\\b`])(
    "names a table's ellipsis: %s",
    (row) => {
      expect(() =>
        parseChecksums(`Algorithm  Hash  Path\n---  ---  ---\nSHA256  ${row}\n`),
      ).toThrow(/line 3: .*ellipsis/);
    },
  );

  it.each(['"SHA256","3E2', '"SHA256"', `"SHA256","${B}"`, '"SHA256","","b"'])(
    'fails a CSV list: %s',
    (row) => {
      expect(() =>
        parseChecksums(`"Algorithm","Hash","Path"\n"SHA256","${A}","a"\n${row}\n`),
      ).toThrow(/^line 3: /);
    },
  );

  it.each([
    'Checksums',
    'SHA256 (release 1.0)',
    '2024-01-01 12:00',
    '20240101',
    '20240101 nightly build',
    'Built from 1a2b3c4d',
    'Node.js 22',
    'See https://example.com/Downloads/Release2/index.html',
    '```',
    '-'.repeat(70),
  ])('is not mistaken in the title %j', (title) => {
    expect(parseChecksums(`${title}\n${first}`)).toMatchObject({
      entries: [{ path: 'a.txt' }],
      ignoredLines: [1],
    });
  });
});

describe('a line that has lost its digest', () => {
  const last = gnuLine('c.txt', 'c');

  it.each([
    '  b.txt',
    ' *b.zip',
    '*b.txt',
    '\tb.txt',
    '  my notes.txt',
    '  README',
    'b.txt',
    'b.zip',
  ])('fails the list: %j', (line) => {
    expect(() => parseChecksums(`${first}${line}\n${last}`)).toThrow(
      coded('LIST_DAMAGED', /^line 2: .*lost its digest/),
    );
  });

  it('fails a Release file, where only a weaker digest would be left', () => {
    const text = `MD5Sum:\n ${A.slice(32)} 1 a\nSHA256:\n  1 a\n`;
    expect(() => parseChecksums(text)).toThrow(/^line 4: .*lost its digest/);
    expect(paths(`SHA256:\n  64 bit builds\n${first}`)).toEqual(['a.txt']);
  });

  it('fails it as the first or the last line too', () => {
    expect(() => parseChecksums(`  b.zip\n${first}`)).toThrow(/^line 1: 'b.zip'/);
    expect(() => parseChecksums(`${first}b.txt`)).toThrow(/^line 2: 'b.txt'/);
  });

  it.each([
    'linux/amd64',
    '[linux/amd64]',
    'dist/',
    'Node.js',
    'example.com',
    '</pre>',
    'Windows',
    '    Linux',
    '  Built for Linux/macOS',
    '  Downloads from example.com',
    'Made from notes.txt',
    'https://example.com/b.txt',
    '==> b.txt <==',
    'c.txt',
    'SUMS.txt',
  ])('is not mistaken in the heading or footer %j', (text) => {
    const list = `${text}\n${first}\n${text}\n${last}${text}\n`;
    expect(paths(list, { name: 'dl/SUMS.txt' })).toEqual(['a.txt', 'c.txt']);
  });
});

describe('a list that contradicts itself', () => {
  it('is refused for two digests of one algorithm, however the name is written', () => {
    expect(() => parseChecksums(`${first}${B}  ./a.txt\n`)).toThrow(
      coded('LIST_CONFLICT', /lines 1 and 2/),
    );
    expect(paths(`${first}${first}SM3 (a.txt) = ${B}\n`)).toHaveLength(3);
  });

  it('is refused for two Windows paths with one last component', () => {
    expect(() => parseChecksums(`SHA256  ${A}  C:\\x\\a\nSHA256  ${A}  C:\\y\\a\n`)).toThrow(
      coded('AMBIGUOUS_NAME'),
    );
  });
});

describe('a signed list', () => {
  const other = gnuLine('outside', 'b');

  it('is read only from inside its signed part', () => {
    const text = other + clearsign(`- ${A}  a.txt \t\n`).replace('Hash:', `${other}Hash:`) + other;
    expect(parseChecksums(text)).toMatchObject({ signed: 'openpgp', entries: [{ path: 'a.txt' }] });
    expect(() => parseChecksums(other + clearsign('hello\n'))).toThrow(coded('LIST_EMPTY'));
    expect(parseChecksums(lists.signify).signed).toBe('signify');
  });

  it('is refused when cut off, or followed by another', () => {
    expect(() => parseChecksums(clearsign(first).split('-----BEGIN PGP SIGNATURE')[0])).toThrow(
      /cut off/,
    );
    expect(() => parseChecksums(clearsign(first) + clearsign(other))).toThrow(/second signed/);
  });
});

describe('what is no list', () => {
  it.each(['', '\n\n', '# nothing\n', 'Not Found'])('has no checksums: %j', (text) => {
    expect(() => parseChecksums(text)).toThrow(coded('LIST_EMPTY', /^no checksums found$/));
  });

  it.each([`<!DOCTYPE html>\n<script nonce="${A}">`, `<html>${'<p>'.repeat(50_000)}`])(
    'is named as an HTML page',
    (text) => {
      expect(() => parseChecksums(text)).toThrow(coded('LIST_EMPTY', /HTML page/));
    },
  );

  it.each([
    pattern(5000),
    Buffer.alloc(100),
    Buffer.from(`${first}\0\0\0\0`),
    Buffer.from('\x7fELF\x02\x01'),
  ])('is named as binary', (bytes) => {
    expect(() => parseChecksums(bytes)).toThrow(coded('LIST_BINARY'));
  });

  it('may have a line of 64 KiB, and no more', () => {
    const line = (size) => `${A}  ${'é'.repeat(100)}${'n'.repeat(size - 266)}\r\n`;
    expect(paths(first + line(65_536))).toHaveLength(2);
    expect(() => parseChecksums(first + line(65_537))).toThrow(coded('LIMIT', /line 2/));
  });

  it('is a type error unless it is text or bytes', () => {
    expect(() => parseChecksums(5)).toThrow(coded('INVALID_TYPE'));
    expect(() => parseChecksums(first, { algorithm: 'sha265' })).toThrow(
      coded('UNKNOWN_ALGORITHM'),
    );
  });
});

it('reads the same however the bytes arrive', () => {
  const text = Array.from({ length: 4000 }, (_, i) => `${A}  é😀${i}\r\n`).join('');
  for (const bytes of [
    Buffer.from(text),
    utf16(text),
    Buffer.from(text.replaceAll('\r\n', '\0')),
  ]) {
    const reader = new ListReader({});
    for (let at = 0; at < bytes.length; at += 997) reader.push(bytes.subarray(at, at + 997));
    const lines = reader.end().list.entries.map(({ line, path }) => `${line} ${path}`);
    expect(lines).toEqual(Array.from({ length: 4000 }, (_, i) => `${i + 1} é😀${i}`));
  }
});

describe('formatChecksums', () => {
  const awkward = fc.constantFrom(
    ...' \t\n\r\\*#;()=-,"\ufeff\u2028é',
    ') = ',
    ' 1234ABCD',
    '...',
    'C:\\',
    'Hash',
    A,
    'SHA256',
    '-----BEGIN PGP SIGNED MESSAGE-----',
  );
  const name = fc.oneof(
    fc.string({ unit: awkward, minLength: 1, maxLength: 6 }).map((text) => Buffer.from(text)),
    fc
      .string({ unit: 'binary', minLength: 1 })
      .map((text) => Buffer.from(text.replaceAll('\0', '0'))),
    fc.uint8Array({ min: 1, minLength: 1 }).map((bytes) => Buffer.from(bytes)),
  );
  const options = fc.record({
    style: fc.constantFrom(undefined, 'bsd', 'json'),
    output: fc.constantFrom('hex', 'base64'),
    binary: fc.boolean(),
    zero: fc.boolean(),
  });

  it('writes what parseChecksums reads back, for any name and algorithm', () => {
    const keepsNames = (names, { name: algorithm, digestSize }, seed, chosen) => {
      const digest = pattern(digestSize, seed).toString('hex');
      const list = formatChecksums(
        names.map((path) => ({ path, algorithm, digest })),
        chosen,
      );
      const read = parseChecksums(list).entries;
      expect(
        read.map((entry) => [
          entry.rawPath ?? Buffer.from(entry.path),
          entry.algorithm,
          entry.digest,
        ]),
      ).toEqual(names.map((path) => [path, algorithm, digest]));
    };
    fc.assert(
      fc.property(
        fc.array(name, { minLength: 1, maxLength: 3 }),
        fc.constantFrom(...algorithms),
        fc.nat(250),
        options,
        keepsNames,
      ),
      seeded(2000),
    );
  });

  it('takes the results of hashFiles, and a parsed list', () => {
    const md5 = digestOf('md5', 'a');
    expect(
      String(formatChecksums([{ path: 'a.txt', size: 1, digest: Buffer.from(A, 'hex') }])),
    ).toBe(first);
    expect(String(formatChecksums([{ path: 'a', digest: { md5, 'SHA-256': A } }]))).toBe(
      `MD5 (a) = ${md5}\nSHA256 (a) = ${A}\n`,
    );
    expect(String(formatChecksums(parseChecksums(lists['UTF-16BE'])))).toBe(lists.gnu);
    const parts = `# part-size: 5\n${md5}-3  a\n`;
    expect(String(formatChecksums(parseChecksums(parts)))).toBe(parts);
  });

  it('refuses what it could not read back', () => {
    for (const entry of [
      { path: '', digest: A },
      { path: 'a\0', digest: A },
      { path: 'a', digest: A, algorithm: 'md5' },
      { path: 'a', digest: 'a\nb' },
    ]) {
      expect(() => formatChecksums([entry])).toThrow(coded('INVALID_VALUE'));
    }
    expect(() => formatChecksums([{ path: 'a', error: new Error('gone') }])).toThrow(
      coded('INVALID_TYPE'),
    );
    expect(() => formatChecksums(first)).toThrow(coded('INVALID_TYPE'));
  });
});

describeWith({ data: ['vectors/releases'] }, 'published lists', () => {
  it.each([
    ['apt/1.clearsigned', 1256, 'openpgp'],
    ['apt/2.text', 564, undefined],
    ['apt/4.text', 99, undefined],
    ['node/v22.14.0.md', 41, 'openpgp'],
    ['node/v24.11.1.md', 32, 'openpgp'],
  ])('%s', (file, count, signed) => {
    const text = readFileSync(dataPath('vectors/releases', file), 'utf8');
    const list = parseChecksums(text);
    expect(list).toMatchObject({ signed, ignoredLines: [], entries: { length: count } });
    const lines = text.split('\n');
    for (const { line, digest, size, path } of list.entries) {
      expect(lines[line - 1].trim().split(/ +/)).toEqual(
        size === undefined ? [digest, path] : [digest, String(size), path],
      );
    }
  });

  it("give a Release file's fields", () => {
    const { fields } = parseChecksums(readFileSync(dataPath('vectors/releases/apt/1.clearsigned')));
    expect(fields).toMatchObject({ codename: 'buster', date: 'Sat, 05 Dec 2020 10:35:57 UTC' });
  });
});

it('formats each entry as it is yielded, from a generator that reuses its object', () => {
  function* reused() {
    const entry = { path: '', algorithm: 'md5', digest: Buffer.alloc(16) };
    for (const path of ['a', 'b']) {
      entry.path = path;
      entry.digest.fill(path + path, 'hex');
      yield entry;
    }
  }
  expect(String(formatChecksums(reused()))).toBe(`${'a'.repeat(32)}  a\n${'b'.repeat(32)}  b\n`);
});
