// Work that is endless, or that waits for another process, holds up nobody else.
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { pattern, scratch } from '../support/data.js';
import { describeWith, itWith, root } from '../support/needs.js';
import { oracle } from '../support/oracle.js';
import { bin, run } from '../support/processes.js';
import { start, startScript } from './engine-programs.js';

const contents = { small: 'abc', medium: pattern(1_000_000) };
const directory = scratch(contents);
const [small, medium] = [join(directory, 'small'), join(directory, 'medium')];
const sha256 = (data) => oracle('sha256', data);
const names = (count) => Array.from({ length: count }, (_, i) => String(i));

function hugeFiles(count) {
  const folder = scratch(Object.fromEntries(names(count).map((name) => [name, ''])));
  const paths = names(count).map((name) => join(folder, name));
  for (const path of paths) truncateSync(path, 2 ** 38);
  return paths;
}

function makePipes(count) {
  const folder = scratch();
  const paths = names(count).map((name) => join(folder, name));
  expect(run('mkfifo', paths).status).toBe(0);
  return paths;
}

/** Source that starts `worker`, and waits until it is inside `hashFileSync(path)`. */
const startWorker = `
  const source = \`const { parentPort, workerData } = require('node:worker_threads');
    import('hashwright').then(({ hashFileSync }) => {
      parentPort.postMessage('starting');
      hashFileSync('sha256', workerData);
      require('node:fs').writeSync(2, 'hashFileSync returned');
    });\`;
  const worker = new Worker(source, { eval: true, execArgv: [], workerData: path });
  await once(worker, 'message');
  await sleep(100);`;

const huge = hugeFiles(1100);

// Under the lower limit, the huge files could take every descriptor that the addon allows itself.
describe.each([['the usual descriptors'], ['256 descriptors', 256]])(
  'with %s, no small file waits',
  (_, limit = undefined) => {
    it.each([
      [
        'for hashFiles of 1,100 huge files',
        "hashFiles('md5', huge, { threads: 32, onProgress }).next()",
      ],
      [
        'for 1,100 hashFile calls',
        "for (const path of huge) hashFile('md5', path, { onProgress })",
      ],
    ])('%s', async (_, work) => {
      const script = startScript(
        { huge, small, medium },
        `await new Promise((onProgress) => { ${work}; });
      await sleep(300);
      report(await hashFile('sha256', small));
      report(await hashFile('sha256', medium));
      process.exit(0);`,
        limit,
      );
      expect(await script.next()).toBe(sha256(contents.small));
      expect(await script.next()).toBe(sha256(contents.medium));
      expect(await script.ended).toBe(0);
    });
  },
);

describe.runIf(process.platform === 'linux')('on Linux', () => {
  itWith({ programs: ['mkfifo'] }, '100 silent pipes hold no threads, and no batch', async () => {
    const pipes = makePipes(100);
    // If each batch had to wait for the pipes' turns, 500 in a row would take minutes.
    const script = startScript(
      { pipes },
      `const threads = () => fs.readdirSync('/proc/self/task').length;
      await hashManyAsync('sha256', ['abc']);
      const before = threads();
      const writers = pipes.map((path) => fs.openSync(path, 'r+'));
      const digests = pipes.map((path) => hashFile('sha256', path, { threads: 2 }));
      await sleep(100);
      const results = new Set();
      for (let i = 0; i < 500; i++) results.add(...(await hashManyAsync('sha256', ['abc'])));
      report([...results]);
      // Threads that only opened the pipes may take a moment to end.
      for (let i = 0; i < 100 && threads() - before > 16; i++) await sleep(50);
      report(threads() - before);
      writers.forEach((writer, i) => fs.writeSync(writer, pipes[i]));
      // A pipe that has lost its writer before it is opened would wait for the next.
      const target = (fd) => { try { return fs.readlinkSync('/proc/self/fd/' + fd); } catch {} };
      const opened = () => fs.readdirSync('/proc/self/fd').filter((fd) => pipes.includes(target(fd)));
      while (opened().length < 200) await sleep(10);
      for (const writer of writers) fs.closeSync(writer);
      report(await Promise.all(digests));`,
    );
    expect(await script.next()).toEqual([sha256('abc')]);
    expect(await script.next()).toBeLessThanOrEqual(16);
    expect(await script.next()).toEqual(pipes.map(sha256));
    expect(await script.ended).toBe(0);
  });

  itWith({ programs: ['mkfifo', 'bash'] }, 'one call reads more pipes than it may open', () => {
    const pipes = makePipes(300);
    const script = `const { hashFiles } = require('hashwright');
      const pipes = process.argv.slice(1);
      (async () => {
        const results = hashFiles('sha256', pipes);
        const first = results.next();
        await require('node:timers/promises').setTimeout(200);
        for (const path of pipes) await require('node:fs/promises').writeFile(path, path);
        console.log((await first).value.digest);
        for await (const { digest } of results) console.log(digest);
      })();`;
    const args = ['-c', 'ulimit -n 256 && exec "$@"', '-', process.execPath, '-e', script];
    expect(run('bash', [...args, ...pipes], { cwd: root })).toMatchObject({
      stdout: pipes.map((path) => `${sha256(path)}\n`).join(''),
      stderr: '',
    });
  });

  describeWith({ programs: ['sha256sum', 'cat'] }, 'one pipe under two names', () => {
    it.each(['/dev/stdin /dev/stdin', '/dev/stdin /dev/fd/0'])('is read in order: %s', (paths) => {
      const piped = (...command) =>
        run('sh', ['-c', `cat "$0" "$0" "$0" "$0" | "$@" ${paths}`, medium, ...command], {
          env: { HASHWRIGHT_BACKEND: 'native' },
        });
      const { stdout } = piped('sha256sum');
      expect(stdout).toContain(sha256(''));
      expect(piped(process.execPath, bin, 'sum')).toMatchObject({ status: 0, stdout, stderr: '' });
    });
  });

  describeWith({ programs: ['mkfifo'] }, 'a worker inside hashFileSync', () => {
    it.each([
      ['a huge file', () => huge[0], ''],
      ['/dev/zero', () => '/dev/zero', ''],
      ['a silent pipe', () => makePipes(1)[0], "fs.openSync(path, 'r+');"],
      ['a pipe with no writer', () => makePipes(1)[0], ''],
    ])('of %s can be terminated, and lets the process exit', async (_, makePath, setUp) => {
      const endings = ['await worker.terminate()', 'process.exit(0)'].map(
        (ending) => startScript({ path: makePath() }, `${setUp} ${startWorker} ${ending};`).ended,
      );
      expect(await Promise.all(endings)).toEqual([0, 0]);
    });
  });

  describeWith({ programs: ['perl'] }, 'a file under a write lease', () => {
    /** The holder says when somebody wants the file, and keeps it until its input is closed. */
    async function leased() {
      const path = join(scratch({ file: contents.medium }), 'file');
      const source = `use Fcntl; $| = 1; my $F_SETLEASE = 1024;
        $SIG{IO} = sub { print "wanted\\n" };
        open(my $file, '+<', $ARGV[0]) or die $!;
        fcntl($file, $F_SETLEASE, F_WRLCK) or die $!;
        print "held\\n";
        <STDIN>;`;
      const holder = start('perl', ['-e', source, path]);
      expect(await holder.line()).toBe('held');
      return { path, holder };
    }

    it.each(['hashFile', 'hashFileSync'])('is waited for by %s', async (call) => {
      const { path, holder } = await leased();
      const script = startScript({ path }, `report(await ${call}('sha256', path));`);
      expect(await holder.line()).toBe('wanted');
      expect(await Promise.race([script.ended, sleep(100, 'waiting')])).toBe('waiting');
      holder.closeInput();
      expect(await script.next()).toBe(sha256(contents.medium));
    });

    it('holds up no other file, and the wait can be aborted', async () => {
      const { path, holder } = await leased();
      const script = startScript(
        { path, small },
        `const controller = new AbortController();
        const { signal } = controller;
        const waits = Array.from({ length: 40 }, () => hashFile('sha256', path, { signal }).catch(String));
        await goAhead();
        report(await hashFile('sha256', small));
        controller.abort('enough');
        report([...new Set(await Promise.all(waits))]);`,
      );
      expect(await holder.line()).toBe('wanted');
      script.closeInput();
      expect(await script.next()).toBe(sha256(contents.small));
      expect(await script.next()).toEqual(['enough']);
      expect(await script.ended).toBe(0);
    });

    it('does not keep a worker that waits for it from being terminated', async () => {
      const { path, holder } = await leased();
      const script = startScript({ path }, `${startWorker} await worker.terminate();`);
      expect(await holder.line()).toBe('wanted');
      expect(await script.ended).toBe(0);
    });
  });
});
