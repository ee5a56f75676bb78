import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { fed, pair, readAll } from './helpers.js';

const frozen = JSON.parse(
  readFileSync(new URL('fixtures/frames-v1.json', import.meta.url), 'utf8'),
);
const bytes = (hex) => Buffer.from(hex, 'hex');

describe('frames', () => {
  it.each(frozen)('keep version 1 of the format (%#)', async ({ payload, crc, wire }) => {
    const [client, server] = await pair();
    await client.writeFrame(bytes(payload), { crc });
    await client.end();
    expect((await readAll(server)).toString('hex')).toBe(wire);
    expect(await fed([bytes(wire)]).readFrame()).toEqual(bytes(payload));
  });

  it('join pieces into one message, and stay whole when writes overlap', async () => {
    const [client, server] = await pair();
    const large = pattern(3_000_000);
    const writes = [client.writeFrame(['é', large], { crc: true }), client.writeFrame('next')];
    expect((await server.readFrame()).equals(Buffer.concat([Buffer.from('é'), large]))).toBe(true);
    expect(String(await server.readFrame())).toBe('next');
    await Promise.all(writes);
  });

  it('are refused by their header when too large, on both sides', async () => {
    const [client, server] = await pair();
    await expect(client.writeFrame('12345', { maxBytes: 4 })).rejects.toEqual(coded('LIMIT'));
    expect(client.bytesWritten).toBe(0);
    await client.write(bytes('1001000001'));
    await expect(server.readFrame()).rejects.toEqual(coded('LIMIT', /16777217 bytes/));
  });

  it('with a CRC show every flipped bit, those of the header included', async () => {
    const wire = bytes(frozen[3].wire);
    for (let bit = 0; bit < wire.length * 8; bit++) {
      const damaged = Buffer.from(wire);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      const inLength = bit >= 8 && bit < 40;
      await expect(fed([damaged]).readFrame({ crc: true })).rejects.toMatchObject({
        code: expect.stringMatching(inLength ? /_(FRAME|LIMIT|CLOSED)$/ : /_FRAME$/),
      });
    }
  });

  it('give payloads that were on the wire, or one of our errors, for mutated input', async () => {
    const stream = bytes(frozen.map(({ wire }) => wire).join(''));
    const edit = fc.tuple(fc.nat(60), fc.nat(2), fc.uint8Array({ maxLength: 3 }));
    const edits = fc.array(edit, { maxLength: 4 });
    const property = fc.asyncProperty(edits, fc.nat(80), async (changes, cut) => {
      const wire = changes.reduce(
        (data, [at, removed, added]) =>
          Buffer.concat([data.subarray(0, at), added, data.subarray(at + removed)]),
        stream,
      );
      const connection = fed([wire.subarray(0, cut), wire.subarray(cut)]);
      let offset = 0;
      for (;;) {
        const result = await connection.readFrame().catch((error) => error);
        if (result === null || result instanceof HashwrightError) break;
        const end = offset + 5 + wire.readUInt32BE(offset + 1);
        expect(result.equals(wire.subarray(offset + 5, end))).toBe(true);
        offset = end + (wire[offset] === 0x11 ? 4 : 0);
      }
      expect((await readAll(connection)).equals(wire.subarray(offset))).toBe(true);
    });
    await fc.assert(property, seeded(400));
  });
});
