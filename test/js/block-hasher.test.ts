import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { compress } from '../../dist/backend/js/forms.js';
import { resolveAlgorithm } from '../../dist/core/algorithms.js';
import { BlockHasher, initialWords } from '../../dist/core/block-hasher.js';
import { coded, pattern } from '../support/data.js';

it('passes a run of whole blocks in one call', () => {
  const calls = [];
  const hasher = new BlockHasher(resolveAlgorithm('sha256'), (_algorithm, _words, blocks) => {
    calls.push(blocks.length);
  });
  hasher.update(pattern(10));
  hasher.update(pattern(1000));
  expect(calls).toEqual([64, 896]);
  expect(Buffer.from(hasher.state().pending)).toEqual(pattern(1000).subarray(950));
});

it.each(['md5', 'sha1', 'sha256', 'sha512-224'])('continues %s from its state', (name) => {
  const [algorithm, data] = [resolveAlgorithm(name), pattern(300)];
  for (const cut of [0, 1, 63, 64, 127, 128, 129, 300]) {
    const first = new BlockHasher(algorithm, compress);
    first.update(data.subarray(0, cut));
    const state = first.state();
    first.digest();
    const second = new BlockHasher(algorithm, compress, state);
    second.update(data.subarray(cut));
    expect(second.digest()).toEqual(createHash(name).update(data).digest());
  }
});

it.each(['md5', 'sha256', 'sha512'])('pads %s with lengths past 2^32 bits and bytes', (name) => {
  const algorithm = resolveAlgorithm(name);
  for (const start of [2 ** 28, 2 ** 29 - 128, 2 ** 32 - 128, 2 ** 40 + 2 ** 31, 2 ** 53 - 256]) {
    let lastBlock: Buffer | undefined;
    const record = (_algorithm, _words, blocks) => {
      lastBlock = Buffer.from(blocks);
    };
    const state = { words: initialWords(algorithm), length: start, pending: new Uint8Array(0) };
    const hasher = new BlockHasher(algorithm, record, state);
    hasher.update(Buffer.alloc(129, 7));
    hasher.digest();

    const expected = Buffer.alloc(algorithm.blockSize);
    expected.set([7, 0x80]);
    const write = name === 'md5' ? 'writeBigUInt64LE' : 'writeBigUInt64BE';
    expected[write]((BigInt(start) + 129n) * 8n, algorithm.blockSize - 8);
    expect(lastBlock).toEqual(expected);
  }
});

it('agrees with OpenSSL on a message of more than 2^32 bits', () => {
  const piece = pattern(2 ** 20 + 1);
  const [ours, theirs] = [new BlockHasher(resolveAlgorithm('md5'), compress), createHash('md5')];
  for (let i = 0; i < 512; i++) {
    ours.update(piece);
    theirs.update(piece);
  }
  expect(ours.digest()).toEqual(theirs.digest());
});

it('refuses an algorithm of another construction', () => {
  expect(() => new BlockHasher(resolveAlgorithm('sha3-256'), compress)).toThrow(
    coded('UNSUPPORTED'),
  );
});
