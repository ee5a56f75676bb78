import { once } from 'node:events';
import { runInNewContext } from 'node:vm';
import { createDigestStream, Digest, DigestStream, Hmac, hashChunks } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { detached, everyAlgorithm, oracle, resumable } from './oracles.js';

const hexOf = (bytes) => Buffer.from(bytes).toString('hex');
// With the addon, the first is hashed in one call, and the second in a context.
const messages = [pattern(3), pattern(9000)];

/** The digest must land at the start of a larger buffer, and nowhere else. */
function expectInto(running, expected, options = {}) {
  const memory = Buffer.alloc(expected.length / 2 + 8, 0xee);
  const result = running.digest({ into: memory.subarray(3), ...options });
  expect(hexOf(result)).toBe(expected);
  expect(hexOf(memory)).toBe(`eeeeee${expected}eeeeeeeeee`);
  expect(result.buffer).toBe(memory.buffer);
  expect(() => running.digest()).toThrow(coded('INVALID_STATE'));
}

/** RFC 2104 with SHA-256 and the key 'key'. */
function tagOf(message) {
  const pad = (byte) => Buffer.concat([Buffer.from('key')], 64).map((value) => value ^ byte);
  const inner = oracle('sha256', Buffer.concat([pad(0x36), Buffer.from(message)]), 'buffer');
  return oracle('sha256', Buffer.concat([pad(0x5c), inner]));
}

describe('digest({ into })', () => {
  it.each(everyAlgorithm)('writes %s', (name) => {
    for (const message of messages) {
      const expected = oracle(name, message);
      expectInto(new Digest(name).update(message), expected);
      if (!resumable.includes(name)) continue;
      expectInto(new Digest(name, { resumable: true }).update(message), expected);
    }
  });

  it.each(['shake128', 'shake256', 'blake3'])('writes outputLength bytes of %s', (name) => {
    for (const message of messages) {
      for (const outputLength of [0, 1, 64, 65, 1000]) {
        const expected = oracle(name, message, 'hex', 1000).slice(0, 2 * outputLength);
        expectInto(new Digest(name, { outputLength }).update(message), expected);
        expectInto(new Digest(name).update(message), expected, { outputLength });
      }
      const into = new SharedArrayBuffer(1000);
      const digest = new Digest(name).update(message);
      expect(() => digest.digest({ into, outputLength: 1001 })).toThrow(/needs 1001/);
      digest.digest({ into, outputLength: 1000 });
      expect(hexOf(new Uint8Array(into))).toBe(oracle(name, message, 'hex', 1000));
    }
  });

  it('lets a copy look at the digest so far', () => {
    const digest = new Digest('sha256').update('a');
    expectInto(digest.copy(), oracle('sha256', 'a'));
    expect(digest.update('b').digest()).toBe(oracle('sha256', 'ab'));
  });

  it('is refused by both digest streams', async () => {
    const node = createDigestStream('md5');
    await once(node.end('a').resume(), 'end');
    const web = new DigestStream('md5');
    await new Response(new Blob(['a']).stream().pipeThrough(web)).text();
    for (const stream of [node, web]) {
      const into = Buffer.alloc(16);
      expect(() => stream.digest({ into })).toThrow(coded('INVALID_VALUE', /no `into`/));
      expect(() => stream.digest(into)).toThrow(coded('INVALID_TYPE'));
      expect(stream.digest()).toBe(oracle('md5', 'a'));
    }
  });
});

describe.each([
  ['Digest', () => new Digest('sha256'), (message) => oracle('sha256', message)],
  ['Hmac', () => new Hmac('sha256', 'key'), tagOf],
])('digest({ into }) of %s', (_, create, expected) => {
  it('takes the whole message, even half a surrogate pair at its end', () => {
    for (const message of [...messages, 'a\ud83d']) {
      expectInto(create().update(message), expected(message), { output: 'buffer' });
    }
  });

  it.each([
    ['a Buffer of that size', () => Buffer.alloc(32)],
    ['a Uint8Array', () => new Uint8Array(32)],
    ['a Float64Array', () => new Float64Array(6).subarray(1)],
    ['a DataView', () => new DataView(new ArrayBuffer(40), 5)],
    ['an ArrayBuffer', () => new ArrayBuffer(33)],
    ['a SharedArrayBuffer', () => new SharedArrayBuffer(32)],
    ["another realm's array", () => runInNewContext('new Uint8Array(32)')],
  ])('gives the same view of %s as hashChunks', (_, allocate) => {
    const into = allocate();
    const viewOf = (result) => ({
      isBuffer: Buffer.isBuffer(result),
      isSame: result === into,
      isShared: result.buffer === (into.buffer ?? into),
      range: [result.byteOffset, result.length],
    });
    const result = create().update('a').digest({ into });
    expect(hexOf(result)).toBe(expected('a'));
    expect(viewOf(result)).toEqual(viewOf(hashChunks('sha256', 'a', 1, { into })));
  });

  it('may overwrite its own input', () => {
    const into = Buffer.from(pattern(32));
    expect(hexOf(create().update(into).digest({ into }))).toBe(expected(pattern(32)));
  });

  it('gives hex if into is undefined', () => {
    expect(create().digest({ into: undefined })).toBe(expected(''));
  });

  it('loses nothing when it is refused', () => {
    const into = Buffer.alloc(32);
    const running = create().update(messages[1]).update('\ud83d');
    const lost = new Uint8Array(32);
    const detaching = {
      into: lost,
      get outputLength() {
        if (lost.length > 0) structuredClone(lost.buffer, { transfer: [lost.buffer] });
        return 32;
      },
    };
    for (const [argument, code, message] of [
      [{ into: into.subarray(1) }, 'INVALID_VALUE', /into has 31 bytes, but the digest needs 32/],
      [{ into: detached() }, 'DETACHED', /into/],
      [{ into: detached().buffer }, 'DETACHED', /into/],
      [detaching, 'DETACHED', /into/],
      ...[null, 'text', 32, [...into]].map((into) => [{ into }, 'INVALID_TYPE', /into must be/]),
      [{ into, output: 'hex' }, 'INVALID_VALUE', /output must be 'buffer' or left out/],
      [{ into, outputLength: 16 }, 'INVALID_VALUE', /always/],
      [{ into, offset: 1 }, 'INVALID_VALUE', /unknown option 'offset'/],
      ...[into, into.buffer, new DataView(into.buffer), new Uint8Array()].map((bytes) => [
        bytes,
        'INVALID_TYPE',
        /write digest\(\{ into \}\)/,
      ]),
    ]) {
      expect(() => running.digest(argument)).toThrow(coded(code, message));
    }
    expect(into).toEqual(Buffer.alloc(32));
    expect(running.update('\ude00').digest()).toBe(
      expected(Buffer.concat([messages[1], Buffer.from('\u{1f600}')])),
    );
    expect(() => running.digest({ into })).toThrow(coded('INVALID_STATE'));
    expect(into).toEqual(Buffer.alloc(32));
  });
});
