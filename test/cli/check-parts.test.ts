import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { likelyPartSizes } from '../../dist/checksums/check/multipart.js';
import { digestOf } from '../checksums/dialects.js';
import { coded, pattern, scratch } from '../support/data.js';
import { itWith } from '../support/needs.js';
import { cli } from '../support/processes.js';

const MiB = 2 ** 20;
const data = pattern(9 * MiB + 1);
const cwd = scratch({ big: data, empty: '' });

function multipart(algorithm, bytes, partSize) {
  const digests = [];
  for (let at = 0; at === 0 || at < bytes.length; at += partSize) {
    digests.push(digestOf(algorithm, bytes.subarray(at, at + partSize)));
  }
  const combined = Buffer.from(digestOf(algorithm, Buffer.from(digests.join(''), 'hex')), 'hex');
  return `${combined.toString(algorithm === 'md5' ? 'hex' : 'base64')}-${digests.length}`;
}

describe('sum --part-size', () => {
  it('prints the ETag, and goes on past a missing file', () => {
    expect(
      cli(['sum', '-a', 'md5', '--part-size', '8MiB', 'big', 'gone', 'empty'], { cwd }),
    ).toMatchObject({
      status: 1,
      stdout: `${multipart('md5', data, 8 * MiB)}  big\n${multipart('md5', Buffer.alloc(0), 1)}  empty\n`,
    });
  });

  it.each([
    '-a md5 --part-size 8MB',
    '-a md5 --part-size 1000001 -z',
    '-a md5 --part-size 700k --base64',
    '--part-size 700k',
    '-a crc32 --part-size 1.5M',
    '-a crc32c --part-size 700k --tag',
    '-a sha1 --part-size 700k --json',
    '-a crc64nvme --part-size 1M',
  ])('is read back by check: %s', async (flags) => {
    const list = cli(['sum', ...flags.split(' '), 'big', 'empty'], { cwd }).bytes;
    expect(cli(['check', '--strict'], { cwd, input: list })).toMatchObject({
      status: 0,
      stdout: 'big: OK\nempty: OK\n',
    });
    const changed = scratch({ big: Buffer.from(data).fill(255, MiB, MiB + 1), empty: '' });
    await expect(checkChecksums(list, { root: changed })).rejects.toThrow(/1 of 2 checks failed/);
  });

  it("prints S3's MD5 checksum with --base64", () => {
    const [hex] = multipart('md5', data, 8 * MiB).split('-');
    expect(cli(['sum', '-a', 'md5', '--part-size', '8M', '--base64', 'big'], { cwd }).stdout).toBe(
      `${Buffer.from(hex, 'hex').toString('base64')}-2  big\n`,
    );
  });

  it('reads the list that it has always written', () => {
    const list = join(import.meta.dirname, '../checksums/fixtures/parts-v1.txt');
    expect(cli(['check', list], { cwd: scratch({ a: 'abcde' }) }).stdout).toBe('a: OK\n');
  });
});

describe('check --digest ETAG', () => {
  const check = (digest, ...more) => cli(['check', 'big', '--digest', digest, ...more], { cwd });
  const etag = multipart('md5', data, 5 * MiB);

  it.each([etag, `"${etag}"`, `"\\"${etag}\\""`, multipart('sha256', data, 5 * MiB)])(
    'finds the part size of %s',
    (digest) => {
      expect(check(digest)).toMatchObject({
        status: 0,
        stdout: 'big: OK\n',
        stderr: 'hashwright: big: matched with parts of 5 MiB\n',
      });
    },
  );

  it('says which sizes it tried, and takes another', () => {
    const odd = multipart('md5', data, 7 * MiB);
    expect(check(odd)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('tried parts of 8 MiB, 5 MiB, 6 MiB;'),
    });
    expect(check(odd, '--part-size', '7MiB').status).toBe(0);
  });

  it('fails if the count is wrong', () => {
    expect(check(etag.replace(/2$/, '3'), '--part-size', '5MiB')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/has 2, but the checksum is of 3/),
    });
    expect(check(etag.replace(/2$/, '999'))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/no common part size/),
    });
  });

  it('refuses a weak ETag', () => {
    expect(check(`W/"${etag}"`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/weak/),
    });
  });
});

it('tries the part size of mc pipe', () => {
  expect(likelyPartSizes(1000 * MiB, 2)).toContain(528 * MiB);
});

it('tries the sizes that clients grow to for a huge file', () => {
  const size = 2 ** 40;
  expect(likelyPartSizes(size, 8192)).toEqual([128 * MiB]);
  expect(likelyPartSizes(size, 9987)).toEqual([105 * MiB]);
  expect(likelyPartSizes(size, 10_000)).toEqual([Math.ceil(size / 10_000)]);
});

it('keeps multipart entries inside the root', async () => {
  const root = scratch();
  writeFileSync(join(root, 'a'), '');
  const etag = multipart('md5', Buffer.alloc(0), 1);
  await expect(checkChecksums(`${etag}  a\n${etag}  ${cwd}/empty\n`, { root })).rejects.toThrow(
    coded('CHECK_FAILED', /1 of 2.*outside/),
  );
});

itWith({ system: ['/dev'] }, 'keeps multipart entries off devices', async () => {
  const etag = multipart('md5', Buffer.alloc(0), 1);
  await expect(checkChecksums(`${etag}  /dev/null\n`)).rejects.toThrow(/device/);
});
