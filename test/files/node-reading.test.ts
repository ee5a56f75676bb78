// What reads through node:fs: the node and js back ends, and on all back ends verifying and hashParts.
import { spawn } from 'node:child_process';
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Semaphore } from '../../dist/backend/node/semaphore.js';
import { pattern, scratch, seeded } from '../support/data.js';
import { describeWith, itWith, root } from '../support/needs.js';
import { oracle } from '../support/oracle.js';
import { bin, cli, run } from '../support/processes.js';
import { slowMount } from '../support/slow-mount.js';

const MiB = 2 ** 20;
const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const medium = pattern(300_000);
const directory = scratch({
  small: 'abc',
  medium,
  'medium.sig': sign('sha256', medium, privateKey),
  megabyte: pattern(MiB),
  'key.pub': publicKey.export({ type: 'spki', format: 'pem' }),
});
for (const [name, size] of Object.entries({ split: 8 * MiB, long: 65 * MiB, huge: 2 ** 38 })) {
  writeFileSync(join(directory, name), '');
  truncateSync(join(directory, name), size);
}
const abc = oracle('md5', 'abc');

const prelude = `import fs from 'node:fs';
  import { once } from 'node:events';
  import { setTimeout as sleep } from 'node:timers/promises';
  import * as library from 'hashwright';
  import { verifyFile } from 'hashwright/update';
  const { Digest, Signature, hashFile, hashFileSync, hashFiles, hashParts, hashTree } = library;
  const at = (name) => ${JSON.stringify(directory)} + '/' + name;
  const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
  const digests = async (results) => {
    const all = [];
    for await (const { digest } of results) all.push(digest);
    return all;
  };
  const key = at('key.pub');`;

/** Gives what `body` returns, in a process of its own that ends then. */
function evaluate(body, { backend = 'node', limit = 256, env = {} } = {}) {
  const source = `${prelude}
    fs.writeSync(1, JSON.stringify(await (async () => { ${body} })()));
    process.exit(0);`;
  const command = `ulimit -n ${limit} && exec "$0" --input-type=module -e "$1"`;
  const { status, stdout, stderr } = run('sh', ['-c', command, process.execPath, source], {
    cwd: root,
    env: { HASHWRIGHT_BACKEND: backend, ...env },
    killSignal: 'SIGKILL',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

function fifos(count) {
  const folder = scratch();
  const paths = Array.from({ length: count }, (_, i) => join(folder, `pipe-${i}`));
  run('mkfifo', paths);
  return paths;
}

it('a semaphore keeps to its limits, and leaves no waiter that would fit', async () => {
  const limits = [5, 3, 2];
  const step = fc.tuple(
    fc.constantFrom('acquire', 'acquire', 'release', 'raise', 'abort'),
    fc.nat(),
  );
  const property = fc.asyncProperty(
    fc.array(step, { minLength: 20, maxLength: 80 }),
    async (steps) => {
      const semaphore = new Semaphore(limits);
      const held = [];
      const waiting = new Set();
      const countFrom = (rank) => held.filter((other) => other >= rank).length;
      for (const [action, n] of steps) {
        const i = n % held.length;
        if (action === 'acquire') {
          const waiter = { rank: n % 3, controller: new AbortController() };
          waiting.add(waiter);
          Promise.resolve(semaphore.acquire(waiter.rank, waiter.controller.signal)).then(
            () => waiting.delete(waiter) && held.push(waiter.rank),
            () => waiting.delete(waiter),
          );
        } else if (action === 'abort') [...waiting][n % waiting.size]?.controller.abort();
        else if (held.length === 0) continue;
        else if (action === 'release') semaphore.release(held.splice(i, 1)[0]);
        else if (held[i] < 2 && semaphore.tryRaise(held[i], 2)) held[i] = 2;
        await Promise.resolve();
        expect(limits.every((limit, rank) => countFrom(rank) <= limit)).toBe(true);
        for (const { rank, controller } of waiting) {
          expect(controller.signal.aborted).toBe(false);
          expect(limits.some((limit, r) => r <= rank && countFrom(r) === limit)).toBe(true);
        }
      }
    },
  );
  await fc.assert(property, seeded(50));
});

describe('the descriptor budget', () => {
  it.each(['native', 'node', 'js'])('on %s lets more calls than descriptors succeed', (backend) => {
    const [limit, count] = [64, 60];
    const copies = scratch();
    const body = `const calls = {
        hashFile: () => hashFile('md5', at('medium')),
        crc: (i) => hashFile('crc32', at(i % 8 === 0 && '${backend}' !== 'js' ? 'split' : 'small'), { threads: 2 }),
        hashParts: () => hashParts('md5', at('medium'), { partSize: 200_000 }),
        digest: () => new Digest('md5').updateFile(at('medium')),
        signature: () => new Signature('sha256').updateFile(at('medium')),
        verifyFile: () => verifyFile(at('medium'), { key }),
        copyTo: (i) => verifyFile(at('medium'), { key, copyTo: ${JSON.stringify(copies)} + '/' + i }),
      };
      const failures = new Set();
      await Promise.all(Object.entries(calls).flatMap(([name, call]) =>
        times(${count}, (i) => call(i).catch(({ code }) => failures.add(name + ' ' + code)))));
      return [...failures];`;
    expect(evaluate(body, { backend, limit })).toEqual([]);
    expect(readdirSync(copies)).toHaveLength(count);
  });

  it('ends the wait of 30,000 calls that share a signal, through one listener', () => {
    const body = `const { getEventListeners } = await import('node:events');
      const started = new Set();
      times(40, (i) => new Digest('md5').updateFile(at('huge'), { onProgress: () => started.add(i) }));
      while (started.size < 24) await sleep(5);
      const controller = new AbortController();
      const { signal } = controller;
      const calls = times(30_000, () => new Digest('md5').updateFile(at('long'), { signal }).catch((e) => e));
      await sleep(50);
      const listeners = getEventListeners(signal, 'abort').length;
      controller.abort('enough');
      const reasons = [...new Set(await Promise.all(calls))];
      return { listeners, reasons, left: getEventListeners(signal, 'abort').length };`;
    expect(evaluate(body)).toEqual({ listeners: 1, reasons: ['enough'], left: 0 });
  });

  it('lets 16 to 32 of 300 long files be verified at once, in bounded memory', () => {
    const body = `const reading = new Set();
      const signature = fs.readFileSync(at('medium.sig'));
      const before = process.memoryUsage.rss();
      times(300, (i) => verifyFile(at('huge'), {
        key, signature, onProgress: ({ bytes }) => bytes > ${8 * MiB} && reading.add(i),
      }));
      while (reading.size < 16) await sleep(20);
      await sleep(200);
      return { reading: reading.size, grown: process.memoryUsage.rss() - before };`;
    const { reading, grown } = evaluate(body, { limit: 1024 });
    expect(reading).toBeLessThanOrEqual(32);
    expect(grown).toBeLessThan(200 * MiB);
  });
});

describe('short files are not kept waiting', () => {
  const thenShort = `await sleep(100);
    return Promise.all([
      hashFile('md5', at('small')),
      hashFile('md5', at('megabyte')),
      hashParts('md5', at('small'), { partSize: 3 }).then(({ fullObject }) => fullObject),
    ]);`;
  const expected = [abc, oracle('md5', pattern(MiB)), abc];

  it.each([
    ['many calls', "times(40, () => hashFile('md5', at('huge')))"],
    ['one job', "digests(hashFiles('md5', times(1100, () => at('huge')), { ioDepth: 64 }))"],
    ['parts', "times(40, () => hashParts('md5', at('huge'), { partSize: 2 ** 36 }))"],
  ])('by the huge files of %s', (_, work) => {
    expect(evaluate(`${work}; ${thenShort}`, { limit: 64 })).toEqual(expected);
  });

  itWith({ programs: ['mkfifo'] }, 'by silent pipes', () => {
    const work = `${JSON.stringify(fifos(100))}.map((path) => hashFile('md5', path));`;
    expect(evaluate(work + thenShort)).toEqual(expected);
  });
});

describeWith({ programs: ['sha256sum', 'mkfifo'] }, 'a pipe that is named twice', () => {
  it.each(['/dev/stdin /dev/stdin', '/dev/stdin small /dev/fd/0 /dev/stdin'])(
    'as %s is read as sha256sum reads it',
    (names) => {
      const pipeInto = (...command) =>
        run('sh', ['-c', `cat megabyte megabyte | "$@" ${names}`, 'sh', ...command], {
          cwd: directory,
          env: { HASHWRIGHT_BACKEND: 'node' },
        });
      expect(pipeInto(process.execPath, bin, 'sum')).toEqual(pipeInto('sha256sum'));
    },
  );

  it('waits for a second writer, while other pipes are read meanwhile', () => {
    const body = `const [twice, other] = ${JSON.stringify(fifos(2))};
      const results = hashFiles('md5', [twice, twice, other]);
      const first = results.next();
      await fs.promises.writeFile(other, Buffer.alloc(200_000));
      await fs.promises.writeFile(twice, 'first');
      const { digest } = (await first).value;
      await fs.promises.writeFile(twice, 'second');
      return [digest, ...(await digests(results))];`;
    const contents = ['first', 'second', Buffer.alloc(200_000)];
    expect(evaluate(body)).toEqual(contents.map((content) => oracle('md5', content)));
  });
});

describeWith({ programs: ['perl'] }, 'a file under a lease', () => {
  /** When the kernel asks for the lease back, its holder writes the file, and lets go `delay` later. */
  async function leased(delay) {
    const path = join(scratch({ file: '' }), 'file');
    const script = `$| = 1; open my $f, '+<', $ARGV[0] or die $!;
      $SIG{IO} = sub { select undef, undef, undef, ${delay}; syswrite $f, 'abc'; exit };
      fcntl $f, 1024, 1 or die $!; print "held"; sleep 60`;
    const holder = spawn('perl', ['-e', script, path], { stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void holder.kill());
    await once(holder.stdout, 'data');
    return JSON.stringify(path);
  }
  const calls = [
    "hashFile('md5', path, options)",
    "hashFileSync('md5', path, options)",
    "(await hashParts('md5', path, { partSize: 3, ...options })).fullObject",
    "(await new Digest('md5').updateFile(path, options)).digest()",
  ];

  it.runIf(process.platform === 'linux').each(calls)('is waited for by %s', async (call) => {
    expect(evaluate(`const path = ${await leased(0.1)}, options = {}; return ${call}`)).toBe(abc);
  });

  it.runIf(process.platform === 'linux')('can be given up', async () => {
    const body = `const path = ${await leased(50)};
      const reasons = [];
      for (const call of [${calls.map((call) => `async (options) => ${call}`)}]) {
        const controller = new AbortController();
        const abort = () => controller.abort('enough');
        setTimeout(abort, 50);
        reasons.push(await call({ signal: controller.signal, onProgress: abort }).catch((e) => e));
      }
      return reasons;`;
    expect(evaluate(body)).toEqual(calls.map(() => 'enough'));
  });
});

describeWith({ programs: ['mkfifo'] }, 'a worker inside hashFileSync', () => {
  const start = `const { Worker } = await import('node:worker_threads');
    const start = (workerData) => new Worker(
      \`const { parentPort, workerData } = require('node:worker_threads');
      const { hashFileSync } = require('hashwright');
      parentPort.postMessage('ready');
      parentPort.postMessage(hashFileSync('md5', workerData));\`,
      { eval: true, execArgv: [], workerData },
    );`;

  it('can be terminated, and does not hold up the exit', () => {
    const body = `${start}
      const [silent] = ${JSON.stringify(fifos(1))};
      fs.openSync(silent, 'r+');
      const workers = [at('huge'), '/dev/zero', silent, silent].map(start);
      await Promise.all(workers.map((worker) => once(worker, 'message')));
      await sleep(100);
      return Promise.all(workers.slice(0, 3).map((worker) => worker.terminate()));`;
    expect(evaluate(body)).toEqual([1, 1, 1]);
  });

  it('reads all of a pipe whose writer is late, pauses, or writes nothing', () => {
    const body = `${start}
      return Promise.all(${JSON.stringify(fifos(2))}.map(async (path, i) => {
        const worker = start(path);
        await once(worker, 'message');
        const result = once(worker, 'message');
        await sleep(50);
        const pipe = await fs.promises.open(path, 'w');
        for (const letter of i === 0 ? 'abc' : '') await sleep(30).then(() => pipe.write(letter));
        await pipe.close();
        return (await result)[0];
      }));`;
    expect(evaluate(body)).toEqual([abc, oracle('md5', '')]);
  });
});

describeWith({ fuse: true }, 'on slow storage', () => {
  const source = scratch(
    Object.fromEntries(Array.from({ length: 48 }, (_, i) => [`${i % 24}/file-${i}`, 'abc'])),
  );
  const hashAll = (mount, options) =>
    `return digests(hashTree('md5', ${JSON.stringify(mount.directory)}, ${JSON.stringify(options)}))`;
  const env = { UV_THREADPOOL_SIZE: '16' };

  it("opens, listings and reads overlap as far as libuv's pool allows", async () => {
    const mount = await slowMount(source, { delayMs: 20, directIo: true });
    expect(evaluate(hashAll(mount, {}), { env })).toEqual(Array(48).fill(abc));
    const { open, list, read } = await mount.peaks();
    expect(Math.min(open, list, read)).toBeGreaterThan(4);
    expect(Math.max(open, list, read)).toBeLessThan(16);
  });

  it('the command gives itself a larger pool', async () => {
    const mount = await slowMount(source, { delayMs: 20, directIo: true });
    const options = { env: { HASHWRIGHT_BACKEND: 'node', UV_THREADPOOL_SIZE: undefined } };
    const { stdout } = cli(['sum', '-a', 'md5', '-r', mount.directory], options);
    expect(stdout.match(/^\w+/gm)).toEqual(Array(48).fill(abc));
    expect((await mount.peaks()).open).toBeGreaterThan(4);
  });

  it('ioDepth bounds them', async () => {
    const mount = await slowMount(source, { delayMs: 1, directIo: true });
    expect(evaluate(hashAll(mount, { ioDepth: 2 }), { env })).toEqual(Array(48).fill(abc));
    const { open, list, read } = await mount.peaks();
    expect(Math.max(open, list, read)).toBe(2);
  });

  it("one of libuv's threads is left to the program", async () => {
    const mount = await slowMount(source, { hangPrefix: 'file', hangOn: 'open' });
    const script = `${prelude}
      times(24, (i) => hashFile('md5', ${JSON.stringify(mount.directory)} + '/' + i + '/file-' + i));
      await sleep(100);
      console.log(await fs.promises.readFile(at('small'), 'utf8'));`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', script], {
      cwd: root,
      env: { ...process.env, HASHWRIGHT_BACKEND: 'node', UV_THREADPOOL_SIZE: '4' },
    });
    expect(String(await once(child.stdout, 'data'))).toBe('abc\n');
    await mount.release();
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  it('a directory without types is listed whole, though a name is not UTF-8', async () => {
    const folder = scratch({ 'a/b': 'b', é: 'e', z: 'z' });
    writeFileSync(Buffer.from(`${folder}/m\xff`, 'latin1'), 'm');
    const mount = await slowMount(folder, { unknownTypes: true });
    expect(evaluate(hashAll(mount, {}))).toEqual([...'bmze'].map((text) => oracle('md5', text)));
  });
});
