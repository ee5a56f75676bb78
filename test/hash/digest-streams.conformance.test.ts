import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable, Transform, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { createDigestStream, DigestMismatchError, DigestStream } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { runtime } from '../support/processes.js';
import { oracle, pieces } from './oracles.js';

// `write` and `end` resolve once the stream has taken their argument in.
const kinds = {
  createDigestStream: {
    create: createDigestStream,
    writerOf: (stream) => ({
      write: (chunk) => new Promise((resolve) => stream.write(chunk, resolve)),
      end: async () => void stream.end(),
    }),
    drain: (stream, write) =>
      pipeline(stream, new Writable({ write: (chunk, _, done) => done(void write(chunk)) })),
  },
  DigestStream: {
    create: (...args) => new DigestStream(...args),
    writerOf(stream) {
      const writer = stream.writable.getWriter();
      return { write: (chunk) => writer.write(chunk), end: () => writer.close().catch(() => {}) };
    },
    drain: (stream, write) => stream.readable.pipeTo(new WritableStream({ write })),
  },
};

describe.each(Object.entries(kinds))('%s', (_, { create, writerOf, drain }) => {
  async function send(stream, chunks) {
    const received = [];
    const drained = drain(stream, (chunk) => received.push(chunk)).catch((error) => error);
    const writer = writerOf(stream);
    for (const chunk of chunks) {
      await writer.write(chunk);
      await setImmediate();
    }
    await writer.end();
    const error = await drained;
    return { error, received: Buffer.concat(received) };
  }

  it('passes any chunking through, and gives several digests and the size', async () => {
    const property = fc.asyncProperty(pieces(200), fc.boolean(), async (parts, checking) => {
      const data = Buffer.concat(parts);
      const [md5, sha256, crc32c] = ['md5', 'sha256', 'crc32c'].map((name) => oracle(name, data));
      const stream = create(['md5', 'SHA-256', 'crc32c'], checking ? { expect: sha256 } : {});
      expect(await send(stream, parts)).toEqual({ error: undefined, received: data });
      expect(stream.digest()).toEqual({ md5, 'SHA-256': sha256, crc32c });
      expect(stream.size).toBe(data.length);
    });
    await fc.assert(property, seeded(25));
  });

  it('gives one digest for one name, in any output and only at the end', async () => {
    const stream = create('sha1', { output: 'base64' });
    expect(() => stream.digest()).toThrow(coded('INVALID_STATE'));
    await send(stream, ['é', Buffer.from('b')]);
    stream.digest('buffer').fill(0);
    expect(stream.digest()).toBe(oracle('sha1', 'éb', 'base64'));
    expect(stream.digest('hex')).toBe(oracle('sha1', 'éb'));
    expect(stream.size).toBe(3);
  });

  it('applies outputLength to SHAKE alone', async () => {
    const shake128 = oracle('shake128', 'a', 'hex', 40);
    const stream = create(['shake128', 'md5'], { outputLength: 40, expect: shake128 });
    await send(stream, ['a']);
    expect(stream.digest()).toEqual({ shake128, md5: oracle('md5', 'a') });
    expect(() => stream.digest({ outputLength: 8 })).toThrow(coded('INVALID_VALUE'));
  });

  it('fails on a mismatch, naming both digests', async () => {
    const [expected, actual] = [oracle('sha256', 'good'), oracle('sha256', 'evil')];
    const stream = create('sha256', { expect: expected });
    const { error } = await send(stream, ['evil']);
    expect(error).toBeInstanceOf(DigestMismatchError);
    expect(error).toEqual(coded('DIGEST_MISMATCH', new RegExp(`${expected}.*${actual}`)));
    expect(error).toMatchObject({ algorithm: 'sha256', expected, actual });
    expect(() => stream.digest()).toThrow(error);
  });

  it.each([
    [[], ''],
    [['whole'], ''],
    [['one', 'two', 'three'], 'onetwo'],
    [['one', 'two', '', Buffer.alloc(0)], 'one'],
  ])('holds the last chunk of %j back', async (chunks, released) => {
    const { error, received } = await send(create('md5', { expect: oracle('md5', 'x') }), chunks);
    expect(error).toEqual(coded('DIGEST_MISMATCH'));
    expect(String(received)).toBe(released);
  });

  it('delivers the bytes that it verified, though the producer reuses its buffer', async () => {
    function* reusing() {
      const buffer = Buffer.alloc(2);
      for (const letter of 'abc') yield buffer.fill(letter);
      buffer.fill('!');
    }
    const stream = create('sha256', { expect: oracle('sha256', 'aabbcc') });
    expect(await send(stream, reusing())).toEqual({
      error: undefined,
      received: Buffer.from('aabbcc'),
    });
  });

  it('stops taking data while nobody reads', async () => {
    const stream = create('md5', { expect: oracle('md5', '') });
    const writer = writerOf(stream);
    for (let i = 0; i < 50; i++) void writer.write(pattern(65_536));
    for (let i = 0; i < 5; i++) await setImmediate();
    expect(stream.size).toBeLessThanOrEqual(3 * 65_536);
  });

  it('refuses a missing or misplaced expectation before any data flows', () => {
    const right = oracle('sha256', '');
    expect(() => create('sha256', { expect: undefined })).toThrow(coded('INVALID_TYPE', /expect/));
    expect(() => create('sha256', { expect: '' })).toThrow(coded('MALFORMED_DIGEST', /empty/));
    expect(() => create('sha256', { expected: right })).toThrow(coded('INVALID_VALUE', /'expect'/));
    for (const options of [right, Buffer.from(right, 'hex'), new ArrayBuffer(32), null]) {
      expect(() => create('sha256', options)).toThrow(coded('INVALID_TYPE'));
    }
    expect(() => create([], { expect: right })).toThrow(coded('INVALID_VALUE'));
  });
});

describe('createDigestStream', () => {
  it('is a Transform that gives no digest when its source breaks off', async () => {
    const stream = createDigestStream('md5');
    expect(stream).toBeInstanceOf(Transform);
    async function* broken() {
      yield 'half';
      throw new Error('cut off');
    }
    await expect(pipeline(broken, stream.resume())).rejects.toThrow('cut off');
    expect(() => stream.digest()).toThrow(coded('INVALID_STATE'));
  });

  it('stops on its signal', async () => {
    const controller = new AbortController();
    const stream = createDigestStream('md5', { signal: controller.signal, highWaterMark: 7 });
    expect(stream.readableHighWaterMark).toBe(7);
    controller.abort();
    expect((await once(stream, 'error'))[0].name).toBe('AbortError');
  });

  it('gives an HTTP client no whole bad file', async () => {
    const chunks = [pattern(70_000), pattern(10)];
    const server = createServer((_, response) => {
      response.setHeader('content-length', 70_010);
      const check = createDigestStream('sha256', { expect: oracle('sha256', 'other') });
      // The pause lets whatever was passed on reach the client before the failure.
      async function* slowly() {
        yield* chunks;
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
      pipeline(Readable.from(slowly()), check, response).catch(() => {});
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const download = fetch(`http://127.0.0.1:${server.address().port}`).then((r) =>
      r.arrayBuffer(),
    );
    if (runtime === 'bun') {
      // Bun's server writes a header into the body of a destroyed response, which can fill it up.
      const received = await download.catch(() => new ArrayBuffer(0));
      expect(Buffer.from(received).includes(chunks[1], 70_000)).toBe(false);
    } else {
      await expect(download).rejects.toThrow(/terminated|fetch failed|error reading a body/);
    }
    server.close();
  });
});

describe('DigestStream', () => {
  it('works with pipeThrough', async () => {
    const stream = new DigestStream('sha512', {
      expect: `sha512-${oracle('sha512', 'abc', 'base64')}`,
    });
    expect(await new Response(new Blob(['abc']).stream().pipeThrough(stream)).text()).toBe('abc');
  });

  it('fails on a chunk that is not data', async () => {
    const source = new ReadableStream({ start: (controller) => controller.enqueue({}) });
    const output = source.pipeThrough(new DigestStream('md5'));
    await expect(output.getReader().read()).rejects.toThrow(coded('INVALID_TYPE'));
  });
});
