// Servers that forbid or lack some commands, as hosted ones do.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import * as local from 'hashwright';
import { hashTree, startWorker } from 'hashwright/queue';
import { it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { collect } from '../support/oracle.js';
import { cli } from '../support/processes.js';
import { manyFiles, runCli, startRedis, startWorkerProcess, until } from './support.js';

const userWithout = (...rules) => ['--user', 'ann', 'on', '>pw', '~*', '+@all', ...rules];
const asAnn = ({ url }) => url.replace('//', '//ann:pw@');

describeWith({ programs: ['redis-server'] }, 'a restricted Redis', () => {
  const root = scratch(manyFiles(40));

  it.concurrent.for([
    ['forbids INFO', userWithout('-info')],
    ['forbids @dangerous', userWithout('-@dangerous')],
    ['forbids @dangerous and CLIENT', userWithout('-@dangerous', '-client')],
    ['has no INFO', [...userWithout(), '--rename-command', 'INFO', '']],
  ])('serves clients and workers, without a warning, if it %s', async ([, args], { expect }) => {
    const redis = await startRedis({ args: () => args });
    const queue = asAnn(redis);
    const worker = await startWorkerProcess(queue, root);
    const sum = await runCli(['sum', '-r', root, '--queue', queue]);
    expect(sum).toEqual({ status: 0, stdout: cli(['sum', '-r', root]).stdout, stderr: '' });
    await worker.stop('SIGTERM');
    expect(worker.output()).not.toMatch(/INFO|NOPERM|version/i);
  });

  it.concurrent('still sends events to a client that may not name itself', async ({ expect }) => {
    const redis = await startRedis({ args: () => userWithout('-@dangerous', '-client') });
    const controller = new AbortController();
    const options = { queue: asAnn(redis), workerTimeout: Infinity, signal: controller.signal };
    const results = collect(hashTree('md5', root, options));
    await until(async () => /cmd=xread user=ann/.test(await redis.admin.client('LIST')));
    controller.abort('enough');
    await expect(results).rejects.toBe('enough');
  });

  it.concurrent('is waited for while it loads its data, without INFO', async ({ expect }) => {
    const slow = ['--key-load-delay', 5000, '--loading-process-events-interval-bytes', 1024];
    const redis = await startRedis({ args: () => [...userWithout('-@dangerous'), ...slow] });
    const queue = asAnn(redis);
    const worker = await startWorkerProcess(queue, root);
    const keys = Array.from({ length: 300 }, (_, i) => [`key${i}`, crypto.randomUUID().repeat(3)]);
    await redis.admin.mset(keys.flat());
    await redis.admin.save();
    const results = [];
    const options = { queue, batchFiles: 1, workerTimeout: 50_000, reconnectTimeout: 50_000 };
    for await (const result of hashTree('md5', root, options)) {
      if (results.push(result) > 1) continue;
      await redis.kill();
      await redis.start();
    }
    expect(results).toEqual(await collect(local.hashTree('md5', root)));
    expect(await redis.admin.info('errorstats')).toContain('LOADING');
    await until(() => worker.output().includes('connected to'));
    expect(worker.output().match(/; trying again|connected to|LOADING/g)).toEqual([
      '; trying again',
      'connected to',
    ]);
  });

  it.concurrent('is refused if INFO shows that it is too old', async ({
    expect,
    onTestFinished,
  }) => {
    const redis = await startRedis();
    const relay = createServer((client) => {
      const server = connect(redis.port, '127.0.0.1').on('error', () => {});
      client.on('error', () => {}).on('close', () => server.destroy());
      client.pipe(server);
      server.setEncoding('latin1').on('data', (text) => {
        client.write(text.replace(/redis_version:\d/g, 'redis_version:4'), 'latin1');
      });
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void relay.close());
    const queue = `redis://127.0.0.1:${relay.address().port}`;
    const tooOld = coded('QUEUE_REFUSED', /version needs to be .* 5\.0\.0 Current: 4\./);
    await expect(collect(hashTree('md5', root, { queue }))).rejects.toThrow(tooOld);
    await expect(startWorker({ queue, root })).rejects.toThrow(tooOld);
  });

  it.concurrent('is not taken to lack INFO when it wants a password', async ({ expect }) => {
    const { port } = await startRedis({ password: 'hunter2' });
    await expect(startWorker({ queue: `redis://127.0.0.1:${port}`, root })).rejects.toThrow(
      coded('QUEUE_REFUSED', /NOAUTH.*user and password/),
    );
  });
});
