// What is particular to each of the dialects that publishers use, beyond the tests that all share.
import { join } from 'node:path';
import { checkChecksums, parseChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { coded, scratch } from '../support/data.js';
import { describeWith, itWith } from '../support/needs.js';
import { run } from '../support/processes.js';
import { clearsign, digestOf, gnuLine, publishedLists, sha256 } from './dialects.js';

const [A, B] = [sha256('a'), sha256('b')];
const first = gnuLine('a.txt', 'a');
const paths = (...args) => parseChecksums(...args).entries.map(({ path }) => path);
const refuses = (list, message, options = {}) =>
  expect(() => parseChecksums(list, options)).toThrow(coded('LIST_DAMAGED', message));

describeWith({ programs: ['gpg', 'hashdeep', 'md5deep', 'rhash'] }, "the tools' own lists", () => {
  // gpg wraps by the length of the name, and gives a long one a line of its own.
  const names = [1, 24, 33, 34, 35, 36, 70].map((length) => `${'n'.repeat(length)}.zip`);
  names.push('a, b: é.txt', `${'é'.repeat(20)} sha.txt`, `${'md5-'.repeat(12)}${A}`);
  names.push('#1.mp3', `sha256:${A}`, `IMG ${A.slice(32)}.jpg`, '01 02 03 04 05 06 07 08.mp3');
  names.push('Obsidian Installer for Windows 1.2.3 x64 debug.exe', `#${'n'.repeat(60)}.mp3`);
  const root = scratch(Object.fromEntries(names.map((name) => [name, name])));
  const changed = scratch(Object.fromEntries(names.map((name) => [name, `${name.slice(1)}!`])));
  const gpg = `gpg --homedir ${scratch()}`;

  it.each([
    ['gpg --print-md md5', 1],
    ['gpg --print-md sha1', 1],
    ['gpg --print-md sha256', 1],
    ['gpg --print-md sha512', 1],
    ['gpg --print-mds', 7],
    ['hashdeep -l', 2],
    ['hashdeep -l -c md5,sha1,sha256,tiger,whirlpool', 3],
    ['md5deep -z -l', 1],
    ['rhash --bsd --md4 --tiger --tth --whirlpool --gost12-256 --sha3-256', 1],
  ])('reads %s', async (command, perFile) => {
    const [program, ...args] = command.replace('gpg', gpg).split(' ');
    const { stdout } = run(program, [...args, ...names], { cwd: root });
    expect(parseChecksums(stdout).ignoredLines).toEqual([]);
    const { results } = await checkChecksums(stdout, { root, exact: true });
    expect(results).toHaveLength(names.length * perFile);
    const error = await checkChecksums(stdout, { root: changed }).catch((thrown) => thrown);
    expect(error.results.map(({ status }) => status)).toEqual(results.map(() => 'mismatch'));
  });

  it.each(['--print-md md5', '--print-md sha512', '--print-mds'])(
    'reads gpg %s of standard input, in a list named after the file',
    async (flags) => {
      const { stdout } = run('gpg', `${gpg} ${flags}`.split(' ').slice(1), { input: 'n.zip' });
      const { results } = await checkChecksums(stdout, { root, name: 'n.zip.mds' });
      expect(results[0]).toMatchObject({ path: 'n.zip', status: 'ok' });
    },
  );
});

it.each(Object.entries(publishedLists))('%s has no titles, and may have one', (_, list) => {
  expect(parseChecksums(list).ignoredLines).toEqual([]);
  expect(paths(`Checksums for release 1.0\n\n${list}`)).toEqual(paths(list));
});

it.each([
  'hashdeep',
  'md5deep -z',
  'Markdown table of links and sizes',
  'Gentoo Manifest',
  'latest.yml',
])('%s gives sizes', (dialect) => {
  const { entries } = parseChecksums(publishedLists[dialect]);
  expect(new Set(entries.map(({ size }) => size))).toEqual(new Set([11, 12]));
});

it.each([
  `Commit: ${A.slice(24)}`,
  `- Fixed in commit ${A.slice(24)}`,
  `release.key ${A.slice(24)}`,
  `| Item | Hash |\n|--|--|\n| commit | ${A.slice(24)} |`,
  '| File | Notes |\n|--|--|\n| b.txt | new |',
  'Builds: 20240101 20240102 20240103',
  'These are the files that were built for this release:',
  'Hashes [hex] for the release:',
  'version: 1.0\npath: /srv/out\nfiles:',
  'Builds: 20240101 20240102 20240103 20240104',
  'files:\n- url: https://example.com/\n- url: b.txt',
  '#Key: 0123 4567 89AB CDEF 0123  4567 89AB CDEF 0123 4567',
  `# ${B}  b.txt`,
  '<!--',
  'DATA files',
  '# FILE HASH',
  '# MD5 HASH',
])('%j above GNU lines is no entry', (title) => {
  expect(paths(`${title}\n${first}`)).toEqual(['a.txt']);
});

it.each([
  'a 0000AAAA 0000BBBB 0000CCCC',
  '01 02 03.mp3',
  '2024 01 02 1200',
  'Hash (live).mp3',
  'DATA 1 2 3',
  '- a.txt',
])('the name %j still starts an SFV list', (name) =>
  expect(paths(`${name} E8B7BE43\n`)).toEqual([name]),
);

describe('a digest of an unknown algorithm', () => {
  const md5 = `MD5 (a.txt) = ${digestOf('md5', 'a')}\n`;

  it('is passed over only if its file has a known one', () => {
    expect(parseChecksums(`${first}GOST94 (./a.txt) = ${B}\n`).passedOver).toEqual([
      { path: './a.txt', tag: 'GOST94', line: 2 },
    ]);
    refuses(`${first}GOST94 (b.txt) = ${B}\n`, /^line 2: .*'b.txt' has no digest of a known/);
    refuses(`# WHIRLPOOL HASH\n${A}${B}  a.txt\n`, /'WHIRLPOOL'/);
  });

  it.each(['SHA256', 'SHA2-256', 'SHA3-256', 'BLAKE2s', 'BLAKE3', 'SM3'])(
    'is not what one wrong byte makes of %s',
    (tag) => {
      for (let at = 0; at < tag.length; at++) {
        for (const wrong of ['', 'x', '7', ' ', '?']) {
          const list = `${md5}${tag.slice(0, at)}${wrong}${tag.slice(at + 1)} (a.txt) = ${B}\n`;
          let count = 2;
          try {
            count = paths(list).length;
          } catch (error) {
            expect(error).toEqual(coded('LIST_DAMAGED'));
          }
          expect(count, list).toBe(2);
        }
      }
    },
  );

  it('does not leave a CRC alone where MD4 may have been MD5', () => {
    const md4 = md5.replace('MD5', 'MD4');
    refuses(`CRC32 (a.txt) = e8b7be43\n${md4}`, /'MD4'/);
    expect(paths(first + md4)).toEqual(['a.txt']);
  });

  it("ends with its section in Gentoo's DIGESTS, even at a damaged comment", () => {
    const whirlpool = `# WHIRLPOOL HASH\n${A}${B}  a.txt\n`;
    for (const head of ['# SHA512 HASH', '# SHA 12 HASH', 'x SHA512 HASH'])
      expect(paths(`${md5}${whirlpool}${head}\n${B}${A}  a.txt\n`)).toHaveLength(2);
  });
});

describe('a list with its names first', () => {
  it.each([
    [`tool-linux-amd64\t${A}`, 'tool-linux-amd64'],
    [`a.txt:${A}`, 'a.txt'],
    [`a.txt sha256:${A}`, 'a.txt'],
    [`a.txt: SHA256 = ${A}`, 'a.txt'],
    [`- **a\\_b.txt** – ${A}`, 'a_b.txt'],
    [`- \`${A}  a.txt\``, 'a.txt'],
    [`- **a.txt:** ${A}`, 'a.txt'],
    [`- [a.txt](https://example.com/get.php?file=a.txt): ${A}`, 'a.txt'],
    [`- [Download](https://example.com/a%20b.txt?raw=1): ${A}`, 'a b.txt'],
  ])('reads %j', (line, path) => {
    expect(parseChecksums(line).entries).toMatchObject([{ path, digest: A, algorithm: 'sha256' }]);
  });

  it('keeps the files that elsewhere would be a title or a comment', () => {
    const names = ['a.txt', 'server.key', '#1.mp3'];
    expect(paths(names.map((name) => `${name} ${A}\n`).join(''))).toEqual(names);
  });

  it.each([
    'b.txt',
    'b.txt:',
    'README ',
    'README ERROR',
    'my notes.txt 3e23e8',
    'README 3e23e816',
    `server.key ${B.slice(1)}?`,
    `b.txt ${B.slice(0, 32)} ${B.slice(32)}`,
    `b.txt 12 ${B}`,
    `The digest is ${B}`,
    `b.txt: ${B}`,
    `# b.txt ${B}`,
    `**b.txt** ${B}`,
    'b.txt 1234567',
  ])('fails with %j', (line) => refuses(`a.txt ${A}\n${line}\nc.txt ${A}\n`, /^line 2: /));
});

it('takes a name and a colon for a lost digest among its like, unless it is a usual heading', () => {
  refuses(`app-a: ${A}\napp-b:\napp-c: ${A}\n`, /^line 2: /);
  refuses(`app-b:\napp-c: ${A}\n`, /^line 1: /);
  expect(paths(`Version: 2\nChecksums:\napp-c: ${A}\n`)).toEqual(['app-c']);
});

describe('a list of bullets', () => {
  it.each([
    '- b.zip: 12345678',
    '- b.zip: pending',
    '- app-b:',
    '- ERROR b.zip',
    `- server.key: ${B} (1 KB)`,
    `- [b.zip](https://example.com/debug.zip): ${B}`,
    `- - b.zip: ${B}`,
    `- ~~b.zip: ${B} ~~`,
    `  - b.zip: ${B}`,
  ])('fails with %j', (line) => refuses(`- a.zip: ${A}\n${line}\n- c.zip: ${A}\n`, /^line 2: /));

  it.each([
    '* Skip tests in setup.py',
    '* Error in parser.c',
    '* parser.c: fix a crash',
    '* Fixes:\n  * A crash',
    '<!-- generated -->',
    '* Escape `<!--` in names',
    '* ~~Faster~~ Slower',
    '* Changes\n\nFiles',
  ])('may stand under %j', (notes) => {
    expect(paths(`${notes}\n* a.zip: ${A}\n`)).toEqual(['a.zip']);
  });

  it('may be indented as a whole', () => {
    expect(paths(`- A change\n\nFiles\n  - a: ${A}\n  - b: ${B}\n`)).toEqual(['a', 'b']);
  });
});

it('reads a lone entry from gpg whose name starts like a comment', () => {
  expect(paths(`#1.mp3: ${A.toUpperCase().replace(/.{8}/g, '$& ')}\n`)).toEqual(['#1.mp3']);
});

describe('a Markdown table', () => {
  const table = (head, ...rows) => [head, head.replace(/[^|]+/g, '-'), ...rows, ''].join('\n');

  it('takes its algorithm from a column, a head or a title', () => {
    const algorithmOf = (list) => parseChecksums(list).entries[0].algorithm;
    expect(algorithmOf(table('Name|Algorithm|Hash', `a|SM3|${A}`))).toBe('sm3');
    expect(algorithmOf(table('BLAKE3 checksum|Datei', `${A}|a`))).toBe('blake3');
    expect(algorithmOf(`## SHA3-256\n${table('File|Checksum', `a|${A}`)}`)).toBe('sha3-256');
  });

  it('may follow another, and leaves a rounded size alone', () => {
    const list = `${table('Path|Hash', `a\\|b|${A}`)}\n${table('File|Size|SHA256', `c|1.2 MB|${B}`)}`;
    const { entries, ignoredLines } = parseChecksums(list);
    expect(entries.map(({ path, size }) => [path, size])).toEqual([
      ['a|b', undefined],
      ['c', undefined],
    ]);
    expect(ignoredLines).toEqual([]);
  });

  it.each(['SHA256SUM', '**SHA 256**', '_SHA-256_', 'File hash (SHA-256, hex)', '[SHA-256](x)'])(
    'reads the head %j',
    (head) => {
      const { entries } = parseChecksums(table(`File|${head}`, `a|${A}`));
      expect(entries).toMatchObject([{ algorithm: 'sha256', guessed: false }]);
    },
  );

  it('ends at a blank line, unless a row follows', () => {
    const list = `${table('File|SHA256', `a|${A}`)}\n`;
    expect(paths(`${list}[Docs](https://example.com/a.html) | [Chat](x)\n`)).toEqual(['a']);
    for (const row of ['| b | TBA |', 'b |', 'b | 3e23']) refuses(list + row, /^line 5: /);
  });

  it('does not guess which column has the names', () => {
    refuses(table('OS|Build|SHA256', `linux|a.txt|${A}`), /which column/);
  });

  it('fails for a row without a digest, wherever it stands', () => {
    const head = '| File | SHA256 |';
    refuses(table(head, '| b | TBA |', `| a | ${A} |`), /^line 3: /);
    refuses(table(head, `| a | ${A} |`, '| b.t'), /^line 4: /);
    refuses(`${table(head, `| a | ${A} |`)}Windows\n${table(head, '| b | |')}`, /^line 7: /);
  });
});

it("reads a Gentoo Manifest's AUX from files/, and refuses a wrong escape", () => {
  const entry = (start) => `${start} 1 SHA256 ${A} WHIRLPOOL ${A}${B}\n`;
  const list = `${entry('AUX a.patch')}${entry('DATA \\u00e9\\U0001F600')}IGNORE distfiles\n`;
  expect(paths(clearsign(list))).toEqual(['files/a.patch', 'é😀']);
  for (const name of ['a\\q', 'a\\uD800', 'a\\UFFFFFFFF']) refuses(entry(`DIST ${name}`), /escape/);
  refuses(`${list}DIST b.tar 12\n`, /^line 4: /);
});

describe("electron-builder's latest.yml", () => {
  const sha512 = digestOf('sha512', 'a', 'base64');
  const file = { url: "Bob's App: 1.exe", sha512, size: 1, blockMapSize: 9 };
  const legacy = { path: file.url, sha512 };
  const item = `files:\n  - url: evil.exe\n    sha512: ${sha512}\n`;
  const notes = [
    gnuLine('evil.exe', 'a'),
    `${item}path: evil.exe\nsha512: ${sha512}\n`,
    `Sums:\n${clearsign(gnuLine('evil.exe', 'a'))}`,
    `evil.exe ${A}`,
    `"it's\n# ${A}`,
    [{ version: '1', note: item, url: 'evil.exe', sha512 }],
  ];
  const styles = [
    {},
    { indentSeq: false },
    { indent: 4 },
    { defaultStringType: 'QUOTE_SINGLE', defaultKeyType: 'PLAIN' },
    { defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN', lineWidth: 0 },
    { defaultStringType: 'BLOCK_FOLDED', defaultKeyType: 'PLAIN' },
  ];

  it('gives its files, and nothing from its release notes, however YAML writes them', () => {
    const { size: _, ...sizeless } = file;
    for (const style of styles) {
      for (const releaseNotes of notes) {
        for (const feed of [
          { version: '1.0', files: [file], ...legacy, releaseNotes },
          { releaseNotes, files: [sizeless], version: '1.0' },
          { version: '1.0', releaseNotes, ...legacy },
        ]) {
          const text = stringify(feed, style);
          expect(parseChecksums(text), text).toMatchObject({
            entries: [{ path: file.url, digest: digestOf('sha512', 'a') }],
            ignoredLines: [],
          });
        }
      }
    }
  });

  it("reads addresses, and the web installer's packages", () => {
    const files = [{ url: 'https://example.com/v1/My%20App.exe', sha512 }];
    const packages = { x64: { size: 1, sha512, path: 'x64.7z', file: 'x64.7z' } };
    expect(paths(stringify({ version: '1', files, packages }))).toEqual(['My App.exe', 'x64.7z']);
  });

  it.each([
    item,
    'path: b.exe\n',
    `sha512: ${sha512}\n`,
    '    url: b.exe\n',
    '  - url: b.exe\n',
    `  - url: *alias\n    sha512: ${sha512}\n`,
    `  - { url: b.exe, sha512: ${sha512} }\n`,
    `releaseNotes: "open\npath: b.exe\nsha512: ${sha512}\nend: here"\n`,
    `---\nversion: 2\n`,
    first,
  ])('refuses %j after its files', (rest) => refuses(`version: 1\n${item}${rest}`));

  it('refuses a first file without a digest', () => {
    const start = 'version: 1\nfiles:\n  - url: a.exe\n';
    refuses(`${start}${item.replace('files:\n', '')}`, /^line 3: /);
    refuses(`${start}path: b.exe\nsha512: ${sha512}\n`, /^line 3: /);
  });

  it('refuses a top level that contradicts its files', () => {
    const text = stringify({ files: [file], ...legacy, sha512: digestOf('sha512', 'b', 'base64') });
    expect(() => parseChecksums(text)).toThrow(coded('LIST_CONFLICT'));
  });

  it('is not what any list with release notes is', () => {
    refuses(`releaseNotes: none\n  ${gnuLine('b.txt', 'b')}${first}`, /^line 2: /);
  });
});

describe("a list's own name", () => {
  const matches = async (names, files, name) => {
    const list = names.map((listed) => gnuLine(listed, 'a')).join('');
    const { results } = await checkChecksums(list, { root: scratch(files), name }).catch(
      (error) => error,
    );
    return results.map(({ status, matched, path }) =>
      status === 'ok' ? (matched ?? path) : status,
    );
  };

  it("finds the file of a build machine's path", async () => {
    for (const path of ['/build/a.zip', 'out/a.zip', '../a.zip', 'out\\a.zip'])
      expect(await matches([path], { 'a.zip': 'a' }, 'a.zip.sha256')).toEqual(['a.zip']);
  });

  it('does so only for the one path with that name, and if no file has the path', async () => {
    const files = { 'a.zip': 'a', 'b.zip': 'a', 'out/a.zip': 'b' };
    expect(await matches(['out/a.zip'], files, 'a.zip.sha256')).toEqual(['mismatch']);
    expect(await matches(['x/a.zip'], files, 'SHA256SUMS')).toEqual(['missing']);
    expect(await matches(['x/b.zip'], files, 'a.zip.sha256')).toEqual(['missing']);
    expect(await matches(['x/a.zip', 'y/a.zip'], files, 'a.zip.sha256')).toEqual([
      'missing',
      'missing',
    ]);
  });

  it('does not stand in for a file that a folder here has lost', async () => {
    const files = { 'a.zip': 'a', 'backup/other': '' };
    for (const path of ['backup/a.zip', 'backup\\a.zip'])
      expect(await matches([path], files, 'a.zip.sha256')).toEqual(['missing']);
    const built = join(scratch(), 'a.zip');
    const name = join(scratch(files), 'a.zip.sha256');
    expect((await checkChecksums(gnuLine(built, 'a'), { name })).results[0].status).toBe('ok');
  });

  const bag = 'manifest-sha256.txt';

  it('undoes the escapes of a bag, unless its files show that it has none', async () => {
    const both = { '5%': 'a', '5%25': 'a' };
    expect(await matches(['5%25', '5%2525'], both, bag)).toEqual(['5%', '5%25']);
    expect(await matches(['5%', '5%25'], both, bag)).toEqual(['5%', '5%25']);
    expect(await matches(['5%25'], { '5%': 'a' }, 'SHA256SUMS')).toEqual(['missing']);
  });

  it('refuses a name in an escaped bag if the file with that very name would go unchecked', async () => {
    const root = scratch({ 'a%25b': 'changed', 'a%b': 'a', 'c%d': 'a' });
    const list = gnuLine('a%25b', 'a') + gnuLine('c%25d', 'a');
    const { results } = await checkChecksums(list, { root, name: bag }).catch((error) => error);
    expect(results).toMatchObject([
      { error: { message: expect.stringContaining("'a%25b' or 'a%b'") } },
      { status: 'ok' },
    ]);
  });

  itWith({ system: ['POSIX names'] }, "undoes a bag's escapes of line ends", async () => {
    expect(await matches(['a%0D%0ab%25'], { 'a\r\nb%': 'a' }, bag)).toEqual(['a\r\nb%']);
    expect(await matches(['a%0Ab%25'], { 'a\nb%25': 'a' }, bag)).toEqual(['a\nb%25']);
  });
});
