import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { base64, hex } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { split } from './reference.js';

const forms = {
  Node: (codec, way, options, chunks) =>
    buffer(Readable.from(chunks).pipe(codec[`create${way}Stream`](options))),
  web: (codec, way, options, chunks) =>
    buffer(ReadableStream.from(chunks).pipeThrough(new codec[`${way}Stream`](options))),
};

describe.each(Object.entries(forms))('%s streams', (_name, through) => {
  it('give what one call gives, for any chunking', async () => {
    const property = fc.asyncProperty(
      fc.constantFrom(base64, hex),
      fc.uint8Array({ maxLength: 300, size: 'max' }),
      fc.record({ url: fc.boolean(), padding: fc.boolean(), wrap: fc.nat(20) }),
      fc.array(fc.oneof(fc.nat(4), fc.nat(100))),
      async (codec, data, { wrap, ...alphabet }, sizes) => {
        const options = codec === hex ? { wrap } : { wrap, ...alphabet };
        const text = await through(codec, 'Encode', options, split(data, sizes));
        expect(String(text)).toBe(codec.encode(data, options));
        expect(await through(codec, 'Decode', alphabet, split(text, sizes))).toEqual(
          Buffer.from(data),
        );
      },
    );
    await fc.assert(property, seeded(150));
  });

  it('take strings, and large chunks', async () => {
    expect(String(await through(base64, 'Encode', {}, ['é', 'f']))).toBe('w6lm');
    expect(String(await through(base64, 'Decode', {}, ['\ufeffZ', 'g=', '=\n']))).toBe('f');
    const data = pattern(500_000);
    const text = await through(base64, 'Encode', { wrap: 64 }, [data]);
    expect((await through(base64, 'Decode', {}, [text])).equals(data)).toBe(true);
  });

  it.each(['utf8', 'utf16le'])('read %s with a BOM a byte at a time', async (encoding) => {
    const saved = Buffer.from('\ufeffZm9v\r\nYg==\r\n', encoding);
    const chunks = split(saved, Array(saved.length).fill(1));
    expect(String(await through(base64, 'Decode', {}, chunks))).toBe('foob');
  });

  it.each([
    [['Zm9v', 'Ym*y'], 6],
    [['Zm9v', 'Yg'], 6],
    [['Zm9vYg==', 'QUJD'.repeat(50)], 8],
    [[Buffer.from('Zm9v', 'utf16le'), 'A'], 8],
  ])('fail with the offset in the whole input (%#)', async (chunks, offset) => {
    const error = await through(base64, 'Decode', {}, chunks).catch((failure) => failure);
    expect(error).toEqual(coded('INVALID_BASE64'));
    expect(error.offset).toBe(offset);
  });
});

it("keeps no reference to a chunk's memory", async () => {
  const [stream, chunk] = [base64.createEncodeStream(), Buffer.from('fo')];
  await new Promise((resolve) => stream.write(chunk, resolve));
  chunk.fill(0);
  expect(String(await buffer(stream.end('o')))).toBe('Zm9v');
});

it('stops taking input while nothing is read', () => {
  const stream = base64.createEncodeStream();
  for (let i = 0; i < 10; i++) stream.write(pattern(65_536));
  expect(stream.readableLength).toBeLessThan(2 * 65_536);
});

it('fails a web stream on a chunk that is not data', async () => {
  await expect(forms.web(hex, 'Encode', {}, [5])).rejects.toEqual(coded('INVALID_TYPE'));
});
