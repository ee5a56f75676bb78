import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { bindDatagram, Connection, listen } from 'hashwright/net';
import { expect, it } from 'vitest';
import { coded, pattern, scratch, seeded } from '../support/data.js';
import { describeWith, itWith } from '../support/needs.js';
import { runScript } from '../support/processes.js';
import { owned, sleep, started, until } from './helpers.js';
import { inNamespace, NAMESPACE } from './namespace.js';

const onPath = () => `unixgram:${join(scratch(), 's')}`;
const abstract = () => `unixgram:@${randomUUID()}`;
const fileOf = (address) => address.slice('unixgram:'.length);
const bound = (address = onPath(), options = {}) => owned(bindDatagram(address, options));
const text = async (socket) => String((await socket.receive()).data);

/** Sends numbers until one has to wait, and gives their count and that one's promise. */
async function fill(send, first = 0) {
  for (let count = first; ; count++) {
    const waiting = send(`${count}`);
    if (await Promise.race([waiting.then(() => false), sleep(30, true)])) return { count, waiting };
  }
}

describeWith({ system: ['Linux'] }, 'Unix datagrams', () => {
  it.each([onPath, abstract, () => 'unixgram:'])('go there and back, with %o', async (address) => {
    const [a, b] = [await bound(address()), await bound(address())];
    await a.sendTo(['pi', Buffer.from('ng')], b.address);
    expect(await b.receive()).toEqual({
      data: Buffer.from('ping'),
      address: a.address,
      host: '',
      port: 0,
    });
    await b.sendTo('', a.address);
    expect(await text(a)).toBe('');
  });

  it('each name their own sender', async () => {
    const [socket, other, ...senders] = await Promise.all(
      [1, 2, 3, 4].map(() => bound('unixgram:')),
    );
    for (const sender of [0, 0, 1, 0, 1, 1].map((i) => senders[i])) {
      for (const to of [other, socket]) {
        await sender.sendTo('x', to.address);
        expect((await to.receive()).address).toBe(sender.address);
      }
    }
  });

  it('arrive whole and in order, whatever their sizes and the queue', async () => {
    const sizes = fc.array(fc.oneof(fc.nat(300), fc.nat(200_000)), { maxLength: 60, size: 'max' });
    const source = pattern(200_100);
    await fc.assert(
      fc.asyncProperty(sizes, fc.nat(5), fc.boolean(), async (lengths, maxQueue, isConnected) => {
        const [sender, socket] = [await bound('unixgram:'), await bound('unixgram:', { maxQueue })];
        if (isConnected) await sender.connect(socket.address);
        const sent = lengths.map((length, i) => source.subarray(i, i + length));
        const sending = sent.map((data) => {
          const reused = Buffer.from(data);
          const promise = isConnected ? sender.send(reused) : sender.sendTo(reused, socket.address);
          reused.fill(0);
          return promise;
        });
        const received = [];
        while (received.length < sent.length) received.push((await socket.receive()).data);
        await Promise.all(sending);
        expect(received.findIndex((data, i) => !data.equals(sent[i]))).toBe(-1);
      }),
      seeded(25),
    );
  });

  it.each([true, false])(
    'make a sender wait, and drop none (connected: %s)',
    async (isConnected) => {
      const [sender, socket] = [await bound(), await bound(onPath(), { maxQueue: 4 })];
      if (isConnected) await sender.connect(socket.address);
      const send = (data, options) =>
        isConnected ? sender.send(data, options) : sender.sendTo(data, socket.address, options);
      for (let i = 0; i < 4; i++) await send(`${i}`);
      await until(() => socket.queued === 4);
      const { count, waiting } = await fill(send, 4);
      await expect(send('late', { timeout: 5 })).rejects.toEqual(coded('TIMEOUT', socket.address));
      await expect(send('aborted', { signal: AbortSignal.timeout(5) })).rejects.toThrow(/abort/);
      const last = send('last');
      expect([socket.queued, socket.dropped]).toEqual([4, 0]);
      for (let i = 0; i <= count; i++) expect(await text(socket)).toBe(`${i}`);
      expect(await text(socket)).toBe('last');
      await Promise.all([waiting, last]);
    },
  );

  it('wait without spinning', () => {
    const { stdout } = runScript(`import { bindDatagram } from 'hashwright/net';
      const [a, b] = [await bindDatagram('unixgram:'), await bindDatagram('unixgram:', { maxQueue: 0 })];
      let turns = 0;
      const count = () => { turns++; setImmediate(count).unref(); };
      const flood = async () => { for (;;) await a.sendTo('x', b.address, { timeout: 200 }); };
      count();
      await flood().catch(() => console.log(turns));
      await Promise.all([a.close(), b.close()]);`);
    // Each 25 ms brings a few turns of the loop. A spin would bring thousands.
    expect(stdout).toMatch(/^\d\d?\n$/);
  });

  // A new network has short queues. A long one would fill the sender's buffer first.
  itWith(NAMESPACE, 'reach other receivers while one stalls, and fail when that one goes', () => {
    const result = inNamespace(async ({ bindDatagram }, outcome) => {
      const [sender, stalled, other] = await Promise.all(
        [9, 0, 99].map((maxQueue) => bindDatagram('unixgram:', { maxQueue })),
      );
      const sends = Array.from({ length: 30 }, () => outcome(sender.sendTo('x', stalled.address)));
      for (let i = 0; i < 50; i++) await sender.sendTo(`${i}`, other.address);
      const first = String((await other.receive()).data);
      await stalled.close();
      const last = (await Promise.all(sends)).at(-1);
      await Promise.all([sender.close(), other.close()]);
      return { first, last };
    });
    expect(result).toEqual({
      first: '0',
      last: expect.objectContaining({ code: 'ERR_HASHWRIGHT_CLOSED' }),
    });
  });

  it('that wait are refused when their socket closes', async () => {
    const [sender, stalled] = [await bound(), await bound(onPath(), { maxQueue: 0 })];
    const { waiting } = await fill((data) => sender.sendTo(data, stalled.address));
    await sender.close();
    await expect(waiting).rejects.toEqual(coded('CLOSED', /the socket is closed/));
  });

  it('come only from the peer, which may be behind a link, and may restart', async () => {
    const [socket, stranger, address] = [await bound(), await bound(), onPath()];
    const [first, link] = [await bound(address), onPath()];
    symlinkSync(fileOf(address), fileOf(link));
    await stranger.sendTo('before', socket.address);
    await socket.connect(link);
    expect(socket.remoteAddress).toBe(address);
    await expect(stranger.sendTo('after', socket.address)).rejects.toMatchObject({ code: 'EPERM' });
    await first.sendTo('friend', socket.address);
    expect(await text(socket)).toBe('friend');
    await first.close();
    for (const _ of [1, 2])
      await expect(socket.send('lost')).rejects.toEqual(coded('CLOSED', link));
    const second = await bound(address);
    await socket.send('again');
    expect(await text(second)).toBe('again');
  });

  it('replace a stale file, and remove only their own', async () => {
    const address = onPath();
    runScript(`import { bindDatagram } from 'hashwright/net';
      await bindDatagram(${JSON.stringify(address)}); process.exit();`);
    expect(existsSync(fileOf(address))).toBe(true);
    const first = await bound(new URL(`unixgram:${pathToFileURL(fileOf(address)).pathname}`));
    const inUse = { code: 'EADDRINUSE', message: expect.stringContaining('another server') };
    await expect(bound(address)).rejects.toMatchObject(inUse);
    await expect(listen(`unix:${fileOf(address)}`)).rejects.toMatchObject(inUse);
    rmSync(fileOf(address));
    const second = await bound(address);
    await first.close();
    expect(existsSync(fileOf(address))).toBe(true);
    await second.close();
    expect(existsSync(fileOf(address))).toBe(false);

    const file = join(scratch({ notes: 'keep' }), 'notes');
    await expect(bound(`unixgram:${file}`)).rejects.toThrow(/not a socket/);
    expect(readFileSync(file, 'utf8')).toBe('keep');
  });

  it('refuse what cannot be sent', async () => {
    const socket = await bound(onPath(), { sendBufferSize: 8192 });
    const send = (data, address) => expect(socket.sendTo(data, address)).rejects;
    await send(Buffer.alloc(20_000), socket.address).toEqual(coded('LIMIT', /sendBufferSize/));
    await send('x', onPath()).toEqual(coded('CLOSED', /nothing is bound/));
    await send('x', abstract()).toEqual(coded('CLOSED', /nothing is bound/));
    await send('x', 'unixgram:').toEqual(coded('INVALID_VALUE', /only for binding/));
    await send('x', 'udp://127.0.0.1:9').toEqual(coded('INVALID_VALUE', /cannot be reached/));
    await send('x', `unixgram:/${'x'.repeat(107)}`).toEqual(coded('INVALID_VALUE', /107 bytes/));
    await expect(bound(onPath(), { ttl: 1 })).rejects.toEqual(
      coded('INVALID_VALUE', /no option ttl/),
    );
    expect(() => socket.joinGroup('239.1.1.1')).toThrow(coded('INVALID_STATE'));
    expect(() => socket.mtu()).toThrow(coded('INVALID_STATE'));
  });

  itWith({ programs: ['perl'] }, 'answer any name, and say when a sender has none', async () => {
    const socket = await bound();
    const source = `my $to = pack_sockaddr_un $ARGV[0];
      socket my $nameless, AF_UNIX, SOCK_DGRAM, 0; send $nameless, 'a', 0, $to;
      socket my $odd, AF_UNIX, SOCK_DGRAM, 0; bind $odd, pack_sockaddr_un "\\0\\xff$$" or die;
      send $odd, 'b', 0, $to; recv $odd, my $reply, 99, 0; print "$reply\\n"`;
    const perl = Connection.from(
      started('perl', ['-MSocket', '-e', source, fileOf(socket.address)]),
    );
    const { address } = await socket.receive();
    expect(address).toBe('');
    await expect(socket.sendTo('x', address)).rejects.toEqual(coded('INVALID_VALUE', /has none/));
    await socket.sendTo('found', (await socket.receive()).address);
    expect(await perl.readLine()).toBe('found');
  });
});

describeWith({ system: ['Linux'], programs: ['socat'] }, 'socat as the peer', () => {
  const forms = [
    ['UNIX', onPath, fileOf],
    ['ABSTRACT', abstract, (address) => fileOf(address).slice(1)],
  ];

  it.each(forms)('is heard and answered through %s-SENDTO', async (form, address, nameOf) => {
    const [socket, theirs] = [await bound(address()), address()];
    const target = `${form}-SENDTO:${nameOf(socket.address)},bind=${nameOf(theirs)}`;
    const socat = Connection.from(started('socat', ['-', target]));
    await socat.write('question');
    expect(await socket.receive()).toMatchObject({
      data: Buffer.from('question'),
      address: theirs,
    });
    await socket.sendTo('answer\n', theirs);
    expect(await socat.readLine()).toBe('answer');
  });

  it.each(forms)('takes a flood through %s-RECV', async (form, address, nameOf) => {
    const [socket, theirs] = [await bound('unixgram:'), address()];
    const socat = Connection.from(started('socat', ['-u', `${form}-RECV:${nameOf(theirs)}`, '-']));
    await until(() =>
      socket.connect(theirs).then(
        () => true,
        () => false,
      ),
    );
    const lines = Array.from({ length: 3000 }, (_, i) => `<14>line ${i}\n`);
    const reading = socat.readExactly(lines.join('').length);
    for (const line of lines) await socket.send(line);
    expect(String(await reading)).toBe(lines.join(''));
  });
});

describeWith({ system: ['Linux'], programs: ['systemd-notify'] }, 'systemd-notify', () => {
  // It then passes a pipe, and waits until the receiver has closed that.
  it('is heard, and the descriptor that it passes is closed', async () => {
    const socket = await bound(abstract());
    const env = { ...process.env, NOTIFY_SOCKET: fileOf(socket.address) };
    const exit = once(started('systemd-notify', ['--ready'], { env }), 'exit');
    expect(await text(socket)).toBe('READY=1');
    expect(await text(socket)).toBe('BARRIER=1');
    expect(await exit).toEqual([0, null]);
  });
});
