import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { dataPath, describeWith } from '../support/needs.js';
import { cli } from '../support/processes.js';

describeWith({ data: ['samples/published'] }, 'lists as projects publish them', () => {
  const [linux, windows] = ['demo-1.0-linux.tar.gz', 'demo-1.0-win.zip'];
  const inFolder = (folder, command, ...more) =>
    cli([...command.split(' '), ...more], { cwd: dataPath('samples/published', folder) });

  it.each([
    [
      'gpg-print-md',
      `${linux}.md5 ${linux}.sha512 ${linux}.mds sums.txt`,
      [...Array(9).fill(linux), 'a.zip'],
    ],
    ['hashdeep', 'known.txt', [linux, linux, windows, windows]],
    ['markdown', 'table.md', [linux, windows]],
    ['name-first', 'checksum.txt', [linux, windows]],
    ['gentoo-digests', 'DIGESTS -a sha512', [linux]],
    ['gentoo-digests', 'DIGESTS old.DIGESTS', [linux, linux, linux], /passed over .*'WHIRLPOOL'/],
    ['build-path', `${linux}.sha256`, [linux], /another machine .*'\/build\/demo\/out\//],
    ['bagit-percent', 'manifest-md5.txt', [`data/${linux}`, 'data/50%25.txt'], /'data\/50%\.txt'/],
    ['blake3-list', `B3SUMS ${linux}.blake3 sums.xxh`, [linux, linux, linux]],
  ])('%s: check %s', (folder, operands, names, note = /^$/) => {
    expect(inFolder(folder, `check --strict ${operands}`)).toMatchObject({
      status: 0,
      stdout: names.map((name) => `${name}: OK\n`).join(''),
      stderr: expect.stringMatching(note),
    });
  });

  it("takes gpg's form for --digest, with or without the name", () => {
    const read = (name) => readFileSync(dataPath('samples/published/gpg-print-md', name), 'utf8');
    const statusOf = (value) => inFolder('gpg-print-md', `check ${linux} --digest`, value).status;
    expect(statusOf(read(`${linux}.sha512`))).toBe(0);
    expect(statusOf(read(`${linux}.md5`).split(': ')[1])).toBe(0);
    expect(statusOf(/RMD160 =.*\n.*/.exec(read(`${linux}.mds`))[0])).toBe(0);
    expect(statusOf(read('sums.txt'))).toBe(1);
    expect(statusOf(read(`${linux}.mds`))).toBe(2);
  });

  it('verifies by a signed list with unknown algorithms', () => {
    const command = `verify ${linux} --checksums checksums-bsd -k minisign.pub`;
    for (const flags of [[], ['-a', 'sha256']])
      expect(inFolder('signed-list-unknown-algorithm', command, ...flags)).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('OK'),
      });
  });
});
