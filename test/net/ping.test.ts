import { ping } from 'hashwright/net';
import { describe, expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { inNamespace, NAMESPACE } from './namespace.js';

const failed = (code, fields = {}) =>
  expect.objectContaining({ code: `ERR_HASHWRIGHT_${code}`, ...fields });

describeWith(NAMESPACE, 'ping', () => {
  describe.each([
    ['an unprivileged socket', { mayPing: true, mayBeRaw: false }],
    ['a raw socket', { mayPing: false }],
  ])('over %s', (_, rights) => {
    it('is answered, for any size and for many at once', () => {
      const { replies, echoes, left } = inNamespace(async ({ ping }) => {
        const fs = process.getBuiltinModule('node:fs');
        await ping('::1');
        const before = fs.readdirSync('/dev/fd').length;
        const calls = [0, 1, 57, 65_507].flatMap((size) => [
          ping('127.0.0.1', { size }),
          ping('[::1]', { size }),
        ]);
        calls.push(ping('localhost', { family: 4 }), ping('::ffff:127.0.0.2'));
        const many = Array.from({ length: 400 }, () => ping('127.0.0.1'));
        const replies = await Promise.all([...calls, ...many]);
        const [names, values] = fs
          .readFileSync('/proc/net/snmp', 'latin1')
          .match(/^Icmp: .*/gm)
          .map((line) => line.split(' '));
        return {
          replies,
          echoes: Number(values[names.indexOf('InEchos')]),
          left: fs.readdirSync('/dev/fd').length - before,
        };
      }, rights);
      const hosts = ['127.0.0.1', '::1'];
      expect(replies.slice(0, 10).map(({ host }) => host)).toEqual([
        ...hosts,
        ...hosts,
        ...hosts,
        ...hosts,
        '127.0.0.1',
        '127.0.0.2',
      ]);
      expect(replies.filter(({ time }) => !(time > 0 && time < 30_000))).toEqual([]);
      // The kernel's own count of the IPv4 requests.
      expect({ echoes, left }).toEqual({ echoes: 406, left: 0 });
    });

    it('says what a router reports, and gives up when told to', () => {
      const results = inNamespace(
        async ({ ping }, outcome) => {
          const tooBig = { size: 1400, mtuDiscovery: 'do' };
          const results = {};
          for (const [family, at] of [
            [4, (n, i) => `10.${n}.0.${i}`],
            [6, (n, i) => `fd0${n}::${i}`],
          ]) {
            // At once, since a raw socket also hears what is said of the others.
            const [expired, silent] = await Promise.all([
              outcome(ping(at(2, 1), { ttl: 1 })),
              outcome(ping(at(2, 1), { timeout: 100 })),
            ]);
            results[family] = {
              expired,
              silent,
              router: await ping(at(1, 2), { ttl: 1, device: 'near' }),
              refused: await outcome(ping(at(3, 1))),
              narrow: await outcome(ping(at(2, 2), tooBig)),
              known: await outcome(ping(at(2, 2), tooBig)),
              aborted: await ping(at(2, 1), { signal: AbortSignal.timeout(5) }).catch(
                (e) => e.name,
              ),
            };
          }
          // Last, since a redirect uses up the router's allowance of errors.
          return { ...results, redirected: await outcome(ping('10.4.0.1', { timeout: 100 })) };
        },
        { ...rights, isRouted: true },
      );
      expect(results.redirected).toEqual(failed('TIMEOUT'));
      for (const [family, from, [expired, refused, narrow]] of [
        [4, '10.1.0.2', [11, 3, 3]],
        [6, 'fd01::2', [3, 1, 2]],
      ]) {
        const icmp = (type, mtu) => expect.objectContaining({ type, from, ...(mtu && { mtu }) });
        expect(results[family]).toEqual({
          router: { host: from, time: expect.any(Number) },
          expired: failed('UNREACHABLE', {
            icmp: icmp(expired),
            message: expect.stringContaining('ttl ran out'),
          }),
          refused: failed('UNREACHABLE', { icmp: icmp(refused) }),
          narrow: failed('LIMIT', { icmp: icmp(narrow, 1300) }),
          known: failed('LIMIT', { message: expect.stringContaining('MTU of 1300') }),
          silent: failed('TIMEOUT'),
          aborted: 'TimeoutError',
        });
      }
    });
  });

  it('leaves a busy event loop out of its time', () => {
    const { time } = inNamespace(async ({ bindDatagram, ping }) => {
      // Linux starts stamping packets a moment after it is first asked to.
      const stamped = await bindDatagram('udp://127.0.0.1:0', { timestamps: true });
      await new Promise((resolve) => setTimeout(resolve, 50));
      const replies = [1, 2, 3].map(() => ping('127.0.0.1'));
      for (let i = 0; i < 10; i++) await null;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
      await stamped.close();
      return { time: Math.min(...(await Promise.all(replies)).map(({ time }) => time)) };
    });
    expect(time).toBeLessThan(300);
  });

  it('names both ways to be allowed, and has no route to anywhere else', () => {
    const denied = inNamespace(({ ping }, outcome) => outcome(ping('127.0.0.1')), {
      mayBeRaw: false,
    });
    expect(denied).toMatchObject({
      code: 'EPERM',
      message: expect.stringMatching(/CAP_NET_RAW.*ping_group_range/),
    });
    const results = inNamespace(({ ping }, outcome) =>
      Promise.all(
        [
          ping('10.9.0.1'),
          ping('127.0.0.1', { device: 'none' }),
          ping('ff02::1'),
          ping('::1', { family: 4 }),
        ].map(outcome),
      ),
    );
    const invalid = 'ERR_HASHWRIGHT_INVALID_VALUE';
    expect(results.map(({ code }) => code)).toEqual(['ENETUNREACH', 'ENODEV', invalid, invalid]);
  });
});

it.each([
  ['127.0.0.1:80', {}, /no port/],
  ['', {}, /neither/],
  ['127.0.0.1', { size: 65_508 }, /size/],
  ['127.0.0.1', { family: 5 }, /family/],
  ['127.0.0.1', { ttl: 0 }, /ttl/],
  ['127.0.0.1', { count: 3 }, /count/],
])('ping refuses %j with %j', async (host, options, message) => {
  await expect(ping(host, options)).rejects.toEqual(coded('INVALID_VALUE', message));
});
