import { getEventListeners } from 'node:events';
import { createReadStream, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import {
  decodeFile,
  decodeStream,
  encodeFile,
  encodeStream,
  encodeStreamToFile,
} from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { collect, failure, hex, inChunks, savedForms } from './support.js';

const readAll = (format, source, options?) => collect(decodeStream(format, source, options));

describe('streams', () => {
  it('takes Node streams, web streams, and chunks that reuse their memory', async () => {
    function* reusing() {
      const chunk = Buffer.alloc(1);
      for (const byte of Buffer.from('"ab"\n2')) yield chunk.fill(byte);
    }
    for (const source of [
      Readable.from(['"a', 'b"\n2']),
      new Blob(['"ab"\n2']).stream(),
      reusing(),
    ]) {
      expect(await readAll(json, source)).toEqual(['ab', 2]);
    }
  });

  it.each(Object.entries(savedForms))(
    'reads text with %s, one unit at a time',
    async (_form, save) => {
      const units = (saved) => (typeof saved === 'string' ? saved.split('') : inChunks(saved, 1));
      expect(await readAll(json, units(save('\n"é😀"\n \n[1]\n')))).toEqual(['é😀', [1]]);
      expect(await readAll(yaml, units(save('# title\n---\né😀\n---\n- 1\n')))).toEqual([
        'é😀',
        [1],
      ]);
    },
  );

  it.each([
    ['', []],
    ['# only a comment\n', []],
    ['a\n--- b', ['a', 'b']],
    ['---\n---\n', [null, null]],
    ['a\n...\n...\n# note\n%YAML 1.2\n---\nb\n...\nc', ['a', 'b', 'c']],
    ['a: |\n  ---\n---b: 1\n', [{ a: '---\n', '---b': 1 }]],
  ])('splits the YAML %j', async (text, values) => {
    expect(await readAll(yaml, text)).toEqual(values);
  });

  it.each([
    [json, '1\n\n{"a":1,"a":2}\n', 'DUPLICATE_KEY', { line: 3, column: 8 }],
    [json, '1\n[2', 'TRUNCATED', { line: 2 }],
    [json, hex('310a 22ff22'), 'INVALID_UTF8', { line: 2, offset: 3 }],
    [yaml, '1\n---\na: 1\na: 2\n', 'DUPLICATE_KEY', { line: 4 }],
    [msgpack, hex('01 92 01 c1'), 'SYNTAX', { offset: 3 }],
    [msgpack, hex('01 a2 61'), 'TRUNCATED', { offset: 2 }],
    [msgpack, hex('01 c6 7fffffff'), 'LIMIT', { offset: 1 }],
    [bson, hex('0500000000 06000000'), 'TRUNCATED', { offset: 9 }],
    [bson, hex('0500000000 00000000'), 'SYNTAX', { offset: 5 }],
    [bson, hex('0500000000 ffffff7f'), 'LIMIT', { offset: 5 }],
  ])(
    'gives the good value, then the place of the bad one, %#',
    async (format, source, code, place) => {
      const values = decodeStream(format, source);
      expect((await values.next()).done).toBe(false);
      await expect(values.next()).rejects.toThrow(failure(code, place));
    },
  );

  it.each([json, yaml, msgpack])('stops an endless $name value at maxSize', async (format) => {
    function* endless() {
      if (format === json) yield '"';
      for (;;) yield Buffer.alloc(100, format === msgpack ? 0x91 : 'x');
    }
    await expect(readAll(format, endless(), { maxSize: 1000 })).rejects.toThrow(coded('LIMIT'));
  });

  it('gives a value without waiting for the next, and closes the source on a break', async () => {
    const source = new PassThrough();
    source.write('1\n');
    const values = decodeStream(json, source);
    expect((await values.next()).value).toBe(1);
    await values.return();
    expect(source.destroyed).toBe(true);
  });

  it('stops waiting for a stalled source when the signal fires', async () => {
    const source = new PassThrough();
    const controller = new AbortController();
    const reading = readAll(json, source, { signal: controller.signal });
    setImmediate(() => controller.abort(new Error('enough')));
    await expect(reading).rejects.toThrow('enough');
    expect(source.destroyed).toBe(true);
  });

  it.each(['abort', 'return'])('cancels a web stream that has stalled, on %s', async (how) => {
    const controller = new AbortController();
    let isCancelled = false;
    const source = new ReadableStream({
      start: (stream) => stream.enqueue('[1]'),
      cancel() {
        isCancelled = true;
      },
    });
    const values = decodeStream(json, source, { signal: controller.signal });
    expect((await values.next()).value).toEqual([1]);
    if (how === 'return') await values.return();
    else {
      setImmediate(() => controller.abort(new Error('enough')));
      await expect(values.next()).rejects.toThrow('enough');
    }
    expect([isCancelled, source.locked]).toEqual([true, false]);
  });

  it('shares one abort listener among calls', async () => {
    const { signal } = new AbortController();
    const listeners = new Set();
    function* source() {
      yield '1\n';
      listeners.add(getEventListeners(signal, 'abort').length);
    }
    await Promise.all([0, 1, 2].map(() => readAll(json, source(), { signal })));
    expect([...listeners]).toEqual([1]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('checks its arguments', async () => {
    expect(() => decodeStream(info, '')).toThrow(coded('UNSUPPORTED'));
    expect(() => decodeStream(json, 5)).toThrow(coded('INVALID_TYPE'));
    expect(() => encodeStream(json, { a: 1 })).toThrow(coded('INVALID_TYPE'));
    await expect(collect(encodeStream(json, [1], { pretty: true }))).rejects.toThrow(
      coded('INVALID_VALUE'),
    );
  });

  it('holds one value at a time, and the event reader not even that', () => {
    const script = `
      import { decodeStream, encode } from 'hashwright/serial';
      import { json } from 'hashwright/serial/json';
      import { msgpack, readEventsSync } from 'hashwright/serial/msgpack';
      let most = 0;
      function* repeat(first, chunk) {
        yield first;
        for (let i = 1; i <= 1024; i++) {
          yield chunk;
          if (i % 512 !== 0) continue;
          gc(); gc();
          const { heapUsed, arrayBuffers } = process.memoryUsage();
          most = Math.max(most, heapUsed + arrayBuffers);
        }
      }
      const text = 'x'.repeat(2 ** 16);
      let size = 0;
      for await (const value of decodeStream(json, repeat('', '"' + text + '"\\n'))) size += value.length;
      for await (const value of decodeStream(msgpack, repeat(Buffer.alloc(0), encode(msgpack, text)))) size += value.length;
      const head = Buffer.from('91c604000000', 'hex');
      for (const event of readEventsSync(repeat(head, Buffer.from(text)))) size += event.value?.length ?? 0;
      console.log(size / 2 ** 26, most < 2 ** 25);`;
    expect(runScript(script, { nodeArgs: ['--expose-gc'] }).stdout).toBe('3 true\n');
  });
});

describe.each(Object.entries({ json, msgpack, yaml, bson }))('%s files', (_name, format) => {
  it('writes and reads a value and a sequence', async () => {
    const path = join(scratch(), 'data');
    await encodeFile(format, pathToFileURL(path), { id: 2n ** 62n });
    expect(await decodeFile(format, Buffer.from(path))).toEqual({ id: 2n ** 62n });
    const values = Array.from({ length: 100 }, (_, id) => ({ id, text: 'x'.repeat(1000) }));
    await encodeStreamToFile(format, path, Readable.from(values));
    expect(await readAll(format, createReadStream(path))).toEqual(values);
  });

  it('leaves the old file, and nothing else, if writing fails', async () => {
    const directory = scratch({ data: 'old' });
    const path = join(directory, 'data');
    await expect(encodeFile(format, path, { a: undefined })).rejects.toThrow(
      failure('UNREPRESENTABLE', { file: path }),
    );
    await expect(
      encodeStreamToFile(format, path, [{ a: 'x'.repeat(70_000) }, { a: undefined }]),
    ).rejects.toThrow(failure('UNREPRESENTABLE', { path: [1, 'a'] }));
    expect([readdirSync(directory), readFileSync(path, 'utf8')]).toEqual([['data'], 'old']);
  });
});

it('names the file that is bad, too large or absent', async () => {
  const file = join(scratch({ 'a.json': '{\n"a" 1}' }), 'a.json');
  await expect(decodeFile(json, file)).rejects.toThrow(failure('SYNTAX', { file, line: 2 }));
  await expect(decodeFile(json, file, { maxSize: 3 })).rejects.toThrow(failure('LIMIT', { file }));
  await expect(decodeFile(json, `${file}x`)).rejects.toMatchObject({ code: 'ENOENT' });
});
