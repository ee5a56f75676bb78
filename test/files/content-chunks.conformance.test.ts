import { execFileSync, spawn } from 'node:child_process';
import {
  appendFileSync,
  createReadStream,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { backend, hash, hashContentChunks } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { chunkSizeBounds } from '../../dist/files/content-chunks.js';
import { coded, scratch, seeded, sparseFile } from '../support/data.js';
import { itWith } from '../support/needs.js';
import { allButCrcs, collect, oracle } from '../support/oracle.js';
import { noise, referenceSizes } from './fastcdc.js';

const MiB = 1 << 20;
const fileOf = (content) => join(scratch({ file: content }), 'file');
const chunksOf = (source, options = undefined) =>
  collect(hashContentChunks('md5', source, options));

function expected(data, average = 65_536, digestOf = (bytes) => oracle('md5', bytes)) {
  let end = 0;
  return referenceSizes(data, average).map((size) => {
    end += size;
    return { offset: end - size, size, digest: digestOf(data.subarray(end - size, end)) };
  });
}

/** Gives pieces of these sizes in turn, all in one buffer, which it spoils after each. */
async function* reusing(data, sizes) {
  const buffer = Buffer.alloc(Math.max(...sizes));
  for (let at = 0, i = 0; at < data.length; i++) {
    const piece = buffer.subarray(0, data.copy(buffer, 0, at, at + sizes[i % sizes.length]));
    at += piece.length;
    yield piece;
    piece.fill(1);
  }
}

const long = noise(9 * MiB);

describe('the cuts', () => {
  const frozen = JSON.parse(
    readFileSync(new URL('fixtures/content-chunks-v1.json', import.meta.url), 'utf8'),
  );

  it.each(frozen.cases)('of version 1 stay as they are at $averageSize', async (sample) => {
    const { averageSize, sizes } = sample;
    const data = Buffer.concat([noise(sample.noise), Buffer.alloc(sample.zeros)]);
    expect((await chunksOf([data], { averageSize })).map(({ size }) => size)).toEqual(sizes);
  });

  it.each([16_384, 100_000])('follow the definition across buffers, at %i', async (averageSize) => {
    const chunks = expected(long, averageSize);
    expect(await chunksOf(fileOf(long), { averageSize })).toEqual(chunks);
    expect(await chunksOf(reusing(long, [65_521, 300_000]), { averageSize })).toEqual(chunks);
  });

  it('follow it for any data, size and pieces', async () => {
    const part = fc.oneof(
      fc.tuple(fc.nat(40_000), fc.nat()).map(([size, seed]) => noise(size + 1, seed)),
      fc.nat(40_000).map((size) => Buffer.alloc(size)),
      fc
        .tuple(fc.nat(40_000), fc.uint8Array({ minLength: 1, maxLength: 70 }))
        .map(([size, period]) => Buffer.alloc(size, period)),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.array(part, { maxLength: 4 }).map((parts) => Buffer.concat(parts)),
        fc.integer({ min: 256, max: 9000 }),
        fc.array(fc.nat(5000), { maxLength: 5 }),
        async (data, averageSize, sizes) => {
          const chunks = await chunksOf(reusing(data, [...sizes, 999]), { averageSize });
          expect(chunks).toEqual(expected(data, averageSize));
        },
      ),
      seeded(40),
    );
  });

  it('are found wherever the search was broken off', async () => {
    const { addon } = await import('../../dist/backend/select.js');
    const { findCuts } = addon ?? (await import('../../dist/backend/generic/fastcdc.js'));
    for (let seed = 0; seed < 8; seed++) {
      const data = noise(20_000, seed);
      const [first] = referenceSizes(data, 4096);
      for (const searched of [0, 1022, 1023, 1024, 2558, 2559, 2560, first - 2, first - 1]) {
        if (searched >= first) continue;
        expect(findCuts(data.subarray(0, searched), 0, 4096)).toEqual([]);
        expect(findCuts(data.subarray(0, first), searched, 4096)).toEqual([first]);
        expect(findCuts(data, searched, 4096)[0]).toBe(first);
      }
    }
  });

  it('keep to their bounds, and an empty source has none', async () => {
    const { min, max } = chunkSizeBounds(1001);
    expect([min, max]).toEqual([250, 4004]);
    for (const size of [0, 1, min - 1, min, min + 1, max - 1, max, max + 1, 2 * max]) {
      for (const data of [Buffer.alloc(size), long.subarray(0, size)]) {
        expect(await chunksOf(fileOf(data), { averageSize: 1001 })).toEqual(expected(data, 1001));
      }
    }
    expect(await chunksOf([])).toEqual([]);
    expect(await chunksOf(['', Buffer.alloc(0)])).toEqual([]);
  });

  it.each([300, 3000])('are %i bytes apart on average', async (averageSize) => {
    const data = long.subarray(0, 3000 * averageSize);
    const sizes = (await chunksOf([data], { averageSize })).slice(0, -1).map(({ size }) => size);
    expect(Math.abs(sizes.length / 3000 - 1)).toBeLessThan(0.03);
    expect(Math.min(...sizes)).toBeGreaterThanOrEqual(chunkSizeBounds(averageSize).min);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(chunkSizeBounds(averageSize).max);
  });

  it('fall into step again after an insertion', async () => {
    const data = long.subarray(0, 100_000);
    const options = { averageSize: 1024 };
    const known = new Set((await chunksOf([data], options)).map(({ digest }) => digest));
    const edits = fc.sample(fc.tuple(fc.nat(data.length), fc.string({ minLength: 1 })), seeded(40));
    let changed = 0;
    for (const [at, text] of edits) {
      const chunks = await chunksOf([data.subarray(0, at), text, data.subarray(at)], options);
      changed += chunks.filter(({ digest }) => !known.has(digest)).length;
    }
    expect(changed).toBeGreaterThanOrEqual(edits.length);
    expect(changed).toBeLessThan(2 * edits.length);
  });

  itWith(
    { system: ['more speed than Wine has'] },
    'have the right offsets past 4 GiB',
    async (context) => {
      if (backend().name !== 'native') context.skip('too slow without the addon');
      const zeros = Buffer.alloc(MiB);
      const tail = long.subarray(0, MiB);
      const chunks = await collect(hashContentChunks('crc32', [...Array(4096).fill(zeros), tail]));
      const crcs = expected(tail, 65_536, (bytes) => hash('crc32', bytes));
      expect(chunks.slice(16_384)).toEqual(
        crcs.map((chunk) => ({ ...chunk, offset: 2 ** 32 + chunk.offset })),
      );
    },
  );
});

describe('the digests', () => {
  const data = long.subarray(0, 20_000);

  it.each([...allButCrcs, 'crc32', 'crc32c', 'crc64nvme'])('may be %s', async (algorithm) => {
    const chunks = await collect(hashContentChunks(algorithm, [data], { averageSize: 1024 }));
    expect(chunks).toEqual(expected(data, 1024, (bytes) => hash(algorithm, bytes)));
  });

  it.each([
    ['sha256', 'buffer'],
    ['sha256', { output: 'base64url', threads: 1 }],
    ['shake128', { outputLength: 100 }],
    ['blake3', { key: Buffer.alloc(32, 1) }],
    ['xxh3', { seed: 7 }],
  ])('of %s follow options (%#)', async (algorithm, options) => {
    const { threads: _, ...same } = typeof options === 'string' ? { output: options } : options;
    const chunks = await collect(
      hashContentChunks(algorithm, [long.subarray(0, 200_000)], options),
    );
    expect(chunks).toEqual(
      expected(long.subarray(0, 200_000), 65_536, (bytes) => hash(algorithm, bytes, same)),
    );
  });
});

describe('a source', () => {
  const data = long.subarray(0, 300_000);

  it('may be a path or any stream', async () => {
    const path = fileOf(data);
    const chunks = expected(data);
    const sources = [
      () => Buffer.from(path),
      () => pathToFileURL(path),
      () => createReadStream(path),
      () => new Blob([data]),
      () => new Blob([data]).stream(),
    ];
    for (const make of sources) expect(await chunksOf(make())).toEqual(chunks);
  });

  itWith({ programs: ['mkfifo', 'cat'] }, "may be a named pipe, or a child's output", async () => {
    const path = join(scratch(), 'pipe');
    execFileSync('mkfifo', [path]);
    // Late, since a pipe without a writer reads like one that has ended.
    spawn('sh', ['-c', 'sleep 0.1; exec cat "$0" > "$1"', fileOf(data), path], { stdio: 'ignore' });
    expect(await chunksOf(path)).toEqual(expected(data));
    expect(await chunksOf(spawn('cat', [fileOf(data)]).stdout)).toEqual(expected(data));
  });

  it('that stalls has its chunks yielded, and is destroyed when the loop is left', async () => {
    const source = new Readable({ read() {} });
    const [first, second] = expected(data);
    const chunks = hashContentChunks('md5', source);
    source.push(data.subarray(0, first.size));
    expect((await chunks.next()).value).toEqual(first);
    source.push(data.subarray(first.size, first.size + second.size));
    expect((await chunks.next()).value).toEqual(second);
    await chunks.return();
    expect(source.destroyed).toBe(true);
  });

  it('without end is read only so far ahead, while the event loop turns', async () => {
    let read = 0;
    let isClosed = false;
    function* endless() {
      try {
        for (; ; read += data.length) yield data;
      } finally {
        isClosed = true;
      }
    }
    for await (const _ of hashContentChunks('crc32', endless())) {
      for (let before = -1; read > before && read < 64 * MiB; await sleep(50)) before = read;
      break;
    }
    expect(read).toBeLessThan(24 * MiB);
    expect(isClosed).toBe(true);
  });

  itWith({ system: ['Linux'] }, 'that is a file is closed when the loop is left', async () => {
    const path = sparseFile();
    const { dev, ino } = statSync(path);
    // The runtime opens and closes descriptors of its own meanwhile.
    const timesOpen = () =>
      readdirSync('/proc/self/fd')
        .map((fd) => statSync(`/proc/self/fd/${fd}`, { throwIfNoEntry: false }))
        .filter((found) => found?.ino === ino && found.dev === dev).length;
    for await (const _ of hashContentChunks('md5', path)) {
      expect(timesOpen()).toBeGreaterThan(0);
      break;
    }
    expect(timesOpen()).toBe(0);
  });

  it('whose loop is paused keeps no other file waiting', async () => {
    const path = sparseFile(undefined, 100 * MiB);
    // More than the 24 long files that may be read at once.
    const loops = Array.from({ length: 25 }, () =>
      hashContentChunks('crc32', path, { averageSize: 4096 }),
    );
    const firsts = await Promise.all(loops.map((loop) => loop.next()));
    expect(firsts.map(({ value }) => value.size)).toEqual(Array(25).fill(16_384));
    await Promise.all(loops.map((loop) => loop.return()));
  });

  it('passes its failure on', async () => {
    const path = fileOf('');
    const missing = { code: 'ENOENT' };
    await expect(chunksOf(`${path}.absent`)).rejects.toMatchObject(missing);
    await expect(chunksOf(createReadStream(`${path}.absent`))).rejects.toMatchObject(missing);
    await expect(chunksOf(dirname(path))).rejects.toMatchObject({ code: 'EISDIR' });
    await expect(chunksOf([data, 5])).rejects.toThrow(coded('INVALID_TYPE', /each piece/));
    await expect(chunksOf({})).rejects.toThrow(coded('INVALID_TYPE', /source/));
  });

  it('that changes while it is read fails the loop', async () => {
    const path = sparseFile(undefined, 40 * MiB);
    const chunks = hashContentChunks('crc32', path);
    await chunks.next();
    appendFileSync(path, 'more');
    await expect(collect(chunks)).rejects.toThrow(coded('FILE_CHANGED'));
  });

  itWith({ system: ['links', '/dev'] }, 'can be held to a regular file', async () => {
    const path = fileOf('a');
    symlinkSync(path, `${path}.link`);
    await expect(chunksOf(`${path}.link`, { noFollow: true })).rejects.toMatchObject({
      code: 'ELOOP',
    });
    await expect(chunksOf('/dev/zero', { regularOnly: true })).rejects.toThrow(coded('NOT_A_FILE'));
  });
});

describe('the call', () => {
  it('stops at an abort, between chunks or while it waits', async () => {
    const reason = new Error('enough');
    for (const source of [sparseFile(), new Readable({ read() {} })]) {
      const controller = new AbortController();
      const chunks = hashContentChunks('md5', source, { signal: controller.signal });
      if (typeof source === 'string') {
        await chunks.next();
        controller.abort(reason);
      } else setTimeout(() => controller.abort(reason), 5);
      await expect(chunks.next()).rejects.toBe(reason);
    }
    expect(() => chunksOf([], { signal: AbortSignal.abort(reason) })).toThrow(reason);
  });

  it('reports its progress', async () => {
    const reports = [];
    await chunksOf([long], { onProgress: (progress) => reports.push(progress) });
    const bytes = reports.map((report) => report.bytes);
    expect(bytes[0]).toBeLessThan(long.length);
    expect(bytes).toEqual(bytes.toSorted((a, b) => a - b));
    expect(reports.at(-1)).toEqual({ bytes: long.length, files: 1 });
  });

  it('refuses bad arguments at once', () => {
    for (const averageSize of [0, 255, 2 ** 24 + 1, 1000.5, Number.NaN]) {
      expect(() => chunksOf([], { averageSize })).toThrow(
        coded('INVALID_VALUE', /256 to 16777216/),
      );
    }
    expect(() => chunksOf([], { averageSize: '64k' })).toThrow(
      coded('INVALID_TYPE', /averageSize/),
    );
    for (const name of ['minSize', 'maxSize', 'start', 'expect', 'ioDepth', 'seed']) {
      expect(() => chunksOf([], { [name]: 1 })).toThrow(coded('INVALID_VALUE', new RegExp(name)));
    }
    expect(() => chunksOf(null)).toThrow(coded('INVALID_TYPE'));
    expect(() => hashContentChunks(['md5'], [])).toThrow(coded('INVALID_TYPE', /algorithm/));
    expect(() => hashContentChunks('shake128', [], { outputLength: 1025 })).toThrow(
      coded('INVALID_VALUE', /outputLength/),
    );
  });
});
