import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Connection } from 'hashwright/net';
import { describe, expect, it } from 'vitest';
import { coded, pattern, scratch } from '../support/data.js';
import { describeWith, itWith, root } from '../support/needs.js';
import { runScript } from '../support/processes.js';
import { owned, readAll, sleep, started } from './helpers.js';

describe('a child that does not start', () => {
  const notAProgram = join(scratch({ text: '' }), 'text');
  it.each([
    ['ENOENT', '/no/such', 'pipe'],
    ['ENOENT', '/no/such', 'ignore'],
    ['EACCES', notAProgram, 'pipe'],
  ])('fails every operation with %s (%#)', async (code, program, stdio) => {
    for (const operate of [
      (c) => c.read(),
      (c) => c.write('x'),
      (c) => c.end(),
      (c) => c.close(),
    ]) {
      const connection = Connection.from(spawn(program, { stdio }));
      await expect(operate(connection)).rejects.toMatchObject({ code, path: program });
      await connection.close();
    }
  });

  it('does so when it is wrapped late', async () => {
    const child = spawn('/no/such');
    await once(child, 'error');
    await expect(Connection.from(child).read()).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it.each([() => AbortSignal.abort(), () => AbortSignal.timeout(10)])(
    'or is aborted, rejects with that (%#)',
    async (makeSignal) => {
      const connection = Connection.from(started('sleep', ['600'], { signal: makeSignal() }));
      await expect(connection.read()).rejects.toMatchObject({ name: 'AbortError' });
    },
  );
});

// One thread, so that a blocked one stops the next `stat`. The script must then end by itself.
const PRELUDE = `import { openSync, readdirSync } from 'node:fs';
  import { open, stat } from 'node:fs/promises';
  import { Connection } from 'hashwright/net';
  const descriptors = () => readdirSync('/dev/fd').length;
  async function check(make, operate) {
    for (const leave of ['close', 'destroy']) {
      const connection = await make();
      const error = await operate(connection, { timeout: 20 }).catch((error) => error);
      await stat('/');
      await connection[leave]();
      await connection.close();
      if (error?.code !== 'ERR_HASHWRIGHT_TIMEOUT') throw new Error('got ' + error);
    }
  }
  const read = (connection, options) => connection.read(options);
  const write = (connection, options) => connection.write(Buffer.alloc(2 ** 21), options);`;
const ONE_THREAD = { UV_THREADPOOL_SIZE: '1' };

describeWith({ system: ['Linux'], programs: ['mkfifo'] }, 'a FIFO', () => {
  function fifo() {
    const path = join(scratch(), 'fifo');
    execFileSync('mkfifo', [path]);
    return path;
  }

  it('times out and closes, with no peer or an idle one, and holds nothing', () => {
    const { stdout, stderr, status } = runScript(
      `${PRELUDE}
      const path = process.env.FIFO;
      await check(() => Connection.from(path), read);
      await check(() => Connection.from(path, { flags: 'w' }), write);
      openSync(path, 'r+');
      const before = descriptors();
      for (const [flags, operate] of [['r', read], ['r+', read], ['w', write], ['a+', write]]) {
        await check(() => Connection.from(path, { flags }), operate);
        await check(async () => Connection.from(await open(path, flags)), operate);
      }
      console.log(descriptors() - before);`,
      { env: { ...ONE_THREAD, FIFO: fifo() } },
    );
    expect([stdout, stderr, status]).toEqual(['0\n', '', 0]);
  });

  it.each(['reader', 'writer'])(
    'carries data, or only an end, if the %s is first',
    async (first) => {
      for (const data of [pattern(1_000_000), Buffer.alloc(0)]) {
        const path = fifo();
        const reading = sleep(first === 'reader' ? 0 : 20).then(async () =>
          readAll(await owned(Connection.from(path))),
        );
        await sleep(first === 'writer' ? 0 : 20);
        const writer = Connection.from(path, { flags: 'w' });
        await Promise.all([writer.write(data), writer.close()]);
        expect((await reading).equals(data)).toBe(true);
      }
    },
  );

  it('closes without a reader if nothing was written', async () => {
    const writer = Connection.from(fifo(), { flags: 'w', timeout: 0 });
    await writer.close();
    expect(writer.state).toBe('closed');
  });

  it('ends for a handle whose writer has left already', async () => {
    const path = fifo();
    const [handle, writer] = await Promise.all([open(path), open(path, 'w')]);
    await writer.write('last words');
    await writer.close();
    const connection = Connection.from(handle);
    expect(String(await readAll(connection))).toBe('last words');
    await connection.close();
    expect(handle.fd).toBe(-1);
  });

  it('is not read until that is asked for', async () => {
    const path = fifo();
    const writer = await owned(Connection.from(path, { flags: 'r+' }));
    await Promise.all([writer.write('for another\n'), sleep(20)]);
    expect(await (await owned(Connection.from(path))).readLine()).toBe('for another');
  });

  it('fails a write when its reader has left, or it is open for reading', async () => {
    const path = fifo();
    const reader = Connection.from(path);
    const writing = Connection.from(path, { flags: 'w' }).write(pattern(1_000_000));
    const failing = expect(writing).rejects.toEqual(coded('CLOSED', /EPIPE/));
    await reader.read();
    await expect(reader.write(pattern(100_000))).rejects.toMatchObject({ code: 'EBADF' });
    await failing;
  });
});

itWith({ system: ['Linux'], programs: ['script'] }, 'an idle terminal holds nothing', async () => {
  const source = `${PRELUDE}
    await check(() => Connection.from('/dev/tty'), read);
    await check(async () => Connection.from(await open('/dev/tty')), read);
    const terminal = Connection.from('/dev/tty', { flags: 'r+' });
    await terminal.write('ready\\n');
    await terminal.write((await terminal.readLine()).toUpperCase() + '\\n');
    await terminal.close();`;
  const env = { ...process.env, ...ONE_THREAD, NODE: process.execPath, SOURCE: source };
  const command = 'exec "$NODE" --input-type=module -e "$SOURCE"';
  const child = started('script', ['-qec', command, '/dev/null'], { cwd: root, env });
  const [exit, connection] = [once(child, 'exit'), await owned(Connection.from(child))];
  expect(await connection.readLine()).toBe('ready');
  await connection.write('typed\n');
  expect(String(await readAll(connection))).toContain('TYPED');
  expect(await exit).toEqual([0, null]);
});
