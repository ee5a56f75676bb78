import { Digest, hash, hmac } from 'hashwright';
import { parseChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { algorithms } from '../../dist/core/algorithms.js';

function isRefused(attempt) {
  try {
    attempt();
    return false;
  } catch (error) {
    expect(error.code).toMatch(/^ERR_HASHWRIGHT_/);
    return true;
  }
}

const namesWith = (use) => algorithms.filter((row) => row[use]).map(({ name }) => name);

it('lets no CRC vouch for a file, and only SHA-1, SHA-2 and SHA-3 sign with any key', () => {
  expect(namesWith('forSignedLists').filter((name) => /^(crc|xxh)/.test(name))).toEqual([]);
  expect(namesWith('forSignatures').filter((name) => !/^sha\d/.test(name))).toEqual([]);
});

describe.each(algorithms)('$name', (row) => {
  const { name, digestSize } = row;

  it('is taken for the uses in its row, and refused for the others', () => {
    const saved = () => Digest.restore(new Digest(name, { resumable: true }).update('a').save());
    expect(isRefused(saved)).toBe(!row.forSaving);
    if (row.forSaving) expect(saved().update('b').digest()).toBe(hash(name, 'ab'));
    expect(isRefused(() => hmac(name, 'key', ''))).toBe(!row.forHmac);
    expect(isRefused(() => hash(name, '', { outputLength: digestSize + 1 }))).toBe(
      !row.isExtendable,
    );
  });

  it('is recognised in the name of a checksum list', () => {
    const { entries } = parseChecksums(`${hash(name, '')}  app\n`, { name: `app.${name}` });
    expect(entries).toMatchObject([{ algorithm: name, guessed: false }]);
  });
});
