import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { verifyFile } from 'hashwright/update';
import * as openpgp from 'openpgp';
import { describe, expect, it, onTestFinished } from 'vitest';
import { active } from '../../dist/backend/select.js';
import { resolveAlgorithm } from '../../dist/core/algorithms.js';
import { ContentDigests, wantDigest } from '../../dist/update/content-digests.js';
import { coded, pattern, seeded } from '../support/data.js';
import { join, makeKey, signature, userId } from './openpgp-packets.js';
import { fileWith } from './support.js';

/** Until the test ends, counts the bytes that the back end's streams and contexts are given. */
function countHashing() {
  const { createStream, createContext } = active;
  const counts = { stream: 0, context: 0 };
  let isInStream = false;
  const counting = (hasher, method, kind) => {
    const real = hasher[method].bind(hasher);
    return Object.assign(hasher, {
      [method](bytes) {
        counts[kind] += bytes.length;
        return real(bytes);
      },
    });
  };
  active.createStream = (types) => {
    isInStream = true;
    const stream = createStream(types);
    isInStream = false;
    return counting(stream, 'write', 'stream');
  };
  active.createContext = (...args) =>
    isInStream ? createContext(...args) : counting(createContext(...args), 'update', 'context');
  onTestFinished(() => void Object.assign(active, { createStream, createContext }));
  return counts;
}

describe('many OpenPGP signatures', () => {
  const data = Buffer.from('a line of text\r\n'.repeat(10_000));
  const signers = Array.from({ length: 17 }, (_, i) => makeKey(`builder ${i}`));
  const keys = join(signers.map((key) => [key.packet, userId(key, 'name')]));
  const passesOf = (bytes) => Math.round(bytes / data.length);

  it.each([
    ['one signature', 1, () => [0, 'sha256'], { stream: 1, context: 0 }],
    ['one algorithm', 17, () => [0, 'sha256'], { stream: 0, context: 1 }],
    ['text mode', 17, () => [1, 'sha256'], { stream: 0, context: 1 }],
    [
      'two algorithms and two modes',
      17,
      (i) => [i & 1, i & 2 ? 'sha256' : 'sha512'],
      { stream: 0, context: 4 },
    ],
  ])('hash the file once for each algorithm and mode: %s', async (_, count, formOf, passes) => {
    // Only the last is good, so its digest must come from a state that the others left unchanged.
    const signatures = signers.slice(0, count).map((key, i) => {
      const [type, algorithm] = formOf(i);
      return signature(key, type, data, { algorithm, forged: i < count - 1 });
    });
    const counts = countHashing();
    const options = { keys, signature: join(signatures), allowTextMode: true };
    const { fingerprint } = await verifyFile(fileWith(data), options);
    expect(fingerprint).toBe(signers[count - 1].fingerprint.toString('hex').toUpperCase());
    expect({ stream: passesOf(counts.stream), context: passesOf(counts.context) }).toEqual(passes);
  });

  it('may be 256, not counting those by other keys', async () => {
    const [own, other] = [signers[0], makeKey('other')].map((key) => signature(key, 0, 'a'));
    const wrong = signature(signers[0], 0, 'b');
    const verify = (count) =>
      verifyFile(fileWith('a'), {
        keys,
        signature: join(Array(count - 1).fill(wrong), own, other),
      });
    expect((await verify(256)).size).toBe(1);
    await expect(verify(257)).rejects.toThrow(coded('LIMIT', /256 signatures/));
  });

  it('may have 64 salts, not counting those by other keys', async () => {
    const [own, other] = await Promise.all(
      ['a', 'b'].map(async (name) => {
        const { privateKey, publicKey } = await openpgp.generateKey({
          userIDs: [{ name }],
          type: 'curve25519',
          format: 'object',
          config: { v6Keys: true },
        });
        const message = await openpgp.createMessage({ text: 'a\nb' });
        const options = { message, signingKeys: privateKey, detached: true, format: 'binary' };
        return { key: publicKey.write(), good: await openpgp.sign(options) };
      }),
    );
    // The salt comes just before the 64 bytes of an Ed25519 signature.
    const salted = ({ good }, count) =>
      Array.from({ length: count }, (_, i) =>
        Buffer.from(good).fill(i, good.length - 72, good.length - 64),
      );
    const verify = (count) =>
      verifyFile(fileWith('a\nb'), {
        key: own.key,
        signature: join(salted(other, 70), salted(own, count - 1), own.good),
        allowTextMode: true,
      });
    expect((await verify(64)).size).toBe(3);
    await expect(verify(65)).rejects.toThrow(coded('LIMIT', /65 times.*64/));
  });
});

it('digests that share a state are those of their own messages', async () => {
  const doubled = (chunk) => [...chunk].map((byte) => Buffer.from([byte, byte]));
  const affix = fc.constantFrom(...['', 'a', 'b', 'ab'].map((text) => Buffer.from(text)));
  const request = fc.record({
    name: fc.constantFrom('sha256', 'sha512'),
    prefix: affix,
    suffix: affix,
    convert: fc.constantFrom(undefined, doubled),
  });
  const sizes = fc.array(fc.nat(150), { maxLength: 3 });
  const property = async (requests, chunkSizes) => {
    const chunks = chunkSizes.map((size) => pattern(size));
    const wanted = requests.map(({ name, ...framing }) =>
      wantDigest(resolveAlgorithm(name), framing),
    );
    const digests = new ContentDigests(wanted);
    await digests.start();
    for (const chunk of chunks) await digests.write(chunk);
    const digestOf = await digests.end();
    digests.dispose();
    for (const [i, { name, prefix, suffix, convert }] of requests.entries()) {
      const message = join(prefix, convert ? chunks.map(convert) : chunks, suffix);
      expect(digestOf(wanted[i]).toString('hex')).toBe(
        createHash(name).update(message).digest('hex'),
      );
    }
  };
  await fc.assert(
    fc.asyncProperty(fc.array(request, { maxLength: 8 }), sizes, property),
    seeded(50),
  );
});
