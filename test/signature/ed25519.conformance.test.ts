// Streaming verification finishes outside OpenSSL, so it is held to OpenSSL's answers at the edges.
import crypto from 'node:crypto';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { loadPublicKey, Signature, sign, verify, verifyMany } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { MAX_HELD_SIZE } from '../../dist/signature/eddsa-stream.js';
import { coded, pattern, scratch } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { hostCan, isJs, pair } from './support.js';

const { Point } = ed25519;
const L = Point.Fn.ORDER;
const P = Point.Fp.ORDER;
const torsion = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex));
const encode = (number) => Buffer.from(numberToBytesLE(number, 32));
const spkiOf = (raw) => Buffer.concat([Buffer.from('302a300506032b6570032100', 'hex'), raw]);
const nodeKey = (raw) => crypto.createPublicKey({ key: spkiOf(raw), format: 'der', type: 'spki' });

const a = 0x1234567890abcdefn;
const r = 0xfedcba9876543210n;
const A = Point.BASE.multiply(a);
const R = Point.BASE.multiply(r);
const long = (shift) => pattern(MAX_HELD_SIZE + 1, shift);

/** A signature whose equation holds but for any torsion in `key` and `nonce`. */
function craft(message, key, nonce, nonceScalar) {
  const digest = crypto.hash('sha512', Buffer.concat([nonce, key, message]), 'buffer');
  return Buffer.concat([nonce, encode((nonceScalar + bytesToNumberLE(digest) * a) % L)]);
}

/** OpenSSL's answer, once both of our ways have given it too. */
function agreed(message, raw, signature) {
  const expected = crypto.verify(null, message, nodeKey(raw), signature);
  const key = loadPublicKey(raw, { type: 'ed25519' });
  const streamed = new Signature(null, { key, signature });
  expect(streamed.update(message.subarray(0, 9)).update(message.subarray(9)).verify()).toBe(
    expected,
  );
  if (!isJs) expect(verify(null, message, key, signature)).toBe(expected);
  return expected;
}

describe('agreement with OpenSSL', () => {
  it('on an S that is not reduced', () => {
    const signature = craft(long(0), A.toBytes(), R.toBytes(), r);
    const s = bytesToNumberLE(signature.subarray(32));
    const answers = [s, s + L, s + 8n * L, s + 2n ** 255n, L, 0n].map((value) =>
      agreed(long(0), A.toBytes(), Buffer.concat([R.toBytes(), encode(value)])),
    );
    expect(answers).toEqual([true, false, false, false, false, false]);
  });

  it('on a mixed-order R', () => {
    const answers = torsion.map((point) =>
      agreed(long(0), A.toBytes(), craft(long(0), A.toBytes(), R.add(point).toBytes(), r)),
    );
    expect(answers).toEqual(torsion.map((point) => point.is0()));
  });

  it('on an R that spells the identity in a non-canonical way', () => {
    for (const nonce of [P + 1n, 2n ** 255n + 1n, 2n ** 255n + P + 1n].map(encode)) {
      expect(agreed(long(0), A.toBytes(), craft(long(0), A.toBytes(), nonce, 0n))).toBe(false);
    }
  });

  it('on mixed-order keys, where a cofactor would accept everything', () => {
    const answers = torsion.flatMap((keyPart, i) =>
      torsion.map((noncePart) => {
        const key = A.add(keyPart).toBytes();
        return agreed(long(i), key, craft(long(i), key, R.add(noncePart).toBytes(), r));
      }),
    );
    expect(answers.filter(Boolean).length).toBeGreaterThan(3);
    expect(answers.filter(Boolean).length).toBeLessThan(20);
  });

  it.each([-1, 0, 1])('at the size where streaming starts, %i', (offset) => {
    const message = pattern(MAX_HELD_SIZE + offset);
    const signature = craft(message, A.toBytes(), R.toBytes(), r);
    expect(agreed(message, A.toBytes(), signature)).toBe(true);
    expect(agreed(message, A.toBytes(), signature.subarray(0, 63))).toBe(false);
    expect(agreed(message, A.toBytes(), Buffer.concat([signature, Buffer.alloc(1)]))).toBe(false);
  });
});

describe('unsafe keys', () => {
  const withSignBit = (y) => [encode(y), encode(y + 2n ** 255n)];
  const smallOrder = torsion.flatMap((point) => withSignBit(point.y));
  const nonCanonical = Array.from({ length: 19 }, (_, i) => withSignBit(P + BigInt(i))).flat();

  it('are refused in every form', async () => {
    for (const raw of [...smallOrder, ...nonCanonical]) {
      const wire = Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), raw]);
      const forms = [
        { key: raw, type: 'ed25519' },
        spkiOf(raw),
        `-----BEGIN PUBLIC KEY-----\n${spkiOf(raw).toString('base64')}\n-----END PUBLIC KEY-----\n`,
        { kty: 'OKP', crv: 'Ed25519', x: raw.toString('base64url') },
        `ssh-ed25519 ${wire.toString('base64')}`,
      ];
      // Deno makes no key object of a point that is off the curve.
      if (hostCan(() => nodeKey(raw))) {
        forms.push(
          nodeKey(raw),
          await crypto.subtle.importKey('raw', raw, 'Ed25519', false, ['verify']),
        );
      }
      for (const form of forms) expect(() => loadPublicKey(form)).toThrow(coded('UNSAFE_KEY'));
    }
  });

  it('are refused by every function', async () => {
    const [key, signature] = [nodeKey(Buffer.alloc(32)), Buffer.alloc(64)];
    expect(() => verify(null, '', key, signature)).toThrow(coded('UNSAFE_KEY'));
    expect(() => new Signature(null, { key, signature })).toThrow(coded('UNSAFE_KEY'));
    expect(() => new Signature(null).verify(key, signature)).toThrow(coded('UNSAFE_KEY'));
    await expect(verifyMany([{ data: '', key, signature }])).rejects.toMatchObject({
      cause: coded('UNSAFE_KEY'),
    });
    expect(() => loadPublicKey(Buffer.alloc(57), { type: 'ed448' })).toThrow(coded('UNSAFE_KEY'));
  });

  it('are told from points on and off the curve as noble tells them', () => {
    for (let i = 0; i < 200; i++) {
      const raw = crypto.hash('sha256', String(i), 'buffer');
      const load = () => loadPublicKey(raw, { type: 'ed25519' }).toRaw();
      if (ed25519.utils.isValidPublicKey(raw, false)) expect(load()).toEqual(raw);
      else expect(load).toThrow(coded('INVALID_KEY', /not a point/));
    }
  });
});

describe.runIf(!isJs)('size', () => {
  it('adds little memory to verify a large file', () => {
    const size = 160 * 2 ** 20;
    const path = join(scratch({ big: '' }), 'big');
    truncateSync(path, size);
    const signature = craft(Buffer.alloc(size), A.toBytes(), R.toBytes(), r).toString('hex');
    const { stdout, stderr } = runScript(`
      import { Signature } from 'hashwright';
      const before = process.memoryUsage.rss();
      let peak = 0;
      const onProgress = () => { peak = Math.max(peak, process.memoryUsage.rss()); };
      const check = new Signature('ed25519', { key: '${A.toHex()}', signature: '${signature}' });
      await check.updateFile(${JSON.stringify(path)}, { onProgress });
      console.log(check.verify(), peak - before < ${size / 4});`);
    expect(stdout + stderr).toBe('true true\n');
  });

  it('refuses to sign 2 GiB, before reading any of it', () => {
    const huge = new Uint8Array(2 ** 31);
    expect(() => sign(null, huge, pair('ed25519').privateKey)).toThrow(coded('LIMIT', /2 GiB/));
    expect(() => new Signature(null).update(huge)).toThrow(coded('LIMIT'));
  });
});
