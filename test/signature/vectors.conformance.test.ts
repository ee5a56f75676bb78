import crypto from 'node:crypto';
import { readFileSync } from 'node:fs';
import { backend, loadPublicKey, sign, verify } from 'hashwright';
import { expect, it } from 'vitest';
import { readRecords } from '../support/data.js';
import { dataPath, describeWith } from '../support/needs.js';
import { flipped, hostCan, hostHas, hostSigns, isJs } from './support.js';

const isNative = backend().name === 'native';
const file = (path) => dataPath('vectors/signatures', path);
const bytes = (hex) => Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');

function der(tag, ...parts) {
  const content = Buffer.concat(parts);
  const size = bytes(content.length.toString(16));
  const head = content.length < 128 ? [tag] : [tag, 128 + size.length];
  return Buffer.concat([Buffer.from(head), size, content]);
}
function integer(hex) {
  const digits = bytes(BigInt(`0x${hex}`).toString(16));
  return der(2, Buffer.alloc(digits[0] >> 7), digits);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(6, bytes(hex));
const spki = (algorithm, key) => sequence(sequence(...algorithm), der(3, Buffer.alloc(1), key));

/** Our answer. Undefined if we refuse as unsupported what the runtime itself does not accept. */
function answerTo(algorithm, data, key, signature) {
  try {
    return verify(algorithm, data, key, signature);
  } catch (error) {
    const given = typeof key === 'string' ? key : { key, format: 'der', type: 'spki' };
    const name = algorithm.replace('-', '');
    const hostAccepts = hostCan(() => crypto.verify(name, data, given, signature));
    if (hostAccepts || error.code !== 'ERR_HASHWRIGHT_UNSUPPORTED') throw error;
  }
}

/** Checks every record, and how many of them are valid. */
function expectResults(records, counts, check) {
  const valid = records.map(({ Result }) => Result.startsWith('P'));
  expect([valid.length, valid.filter(Boolean).length]).toEqual(counts);
  const answers = records.map(check);
  expect(answers.map((answer, i) => answer ?? valid[i])).toEqual(valid);
  expect(answers).toContain(true);
}

const curveOids = {
  'P-192': '2a8648ce3d030101',
  'P-224': '2b81040021',
  'P-256': '2a8648ce3d030107',
  'P-384': '2b81040022',
  'P-521': '2b81040023',
  'K-163': '2b81040001',
  'K-233': '2b8104001a',
  'K-283': '2b81040010',
  'K-409': '2b81040024',
  'K-571': '2b81040026',
  'B-163': '2b8104000f',
  'B-233': '2b8104001b',
  'B-283': '2b81040011',
  'B-409': '2b81040025',
  'B-571': '2b81040027',
};
// The binary curves are slow, and both other back ends run them through the same OpenSSL.
const curves = isNative ? /./ : isJs ? /^P-(256|384|521)/ : /^P-/;

describeWith({ data: ['vectors/signatures'] }, 'published vectors', () => {
  it.runIf(!isJs).each([
    ['SigVer15_186-3.rsp', {}],
    ['SigVerPSS_186-3.rsp', { padding: 'pss', saltLength: 10 }],
    ['SigVerPSS_186-3.rsp', { padding: 'pss' }],
  ])('NIST RSA: %s with %j', (name, options) => {
    expectResults(readRecords(file(`RSA/FIPS_186-2/${name}`), 'Result'), [450, 75], (r) =>
      verify(r.SHAAlg, bytes(r.Msg), sequence(integer(r.n), integer(r.e)), bytes(r.S), options),
    );
  });

  it.runIf(!isJs && hostSigns('dsa', 'sha1'))('NIST DSA', () => {
    expectResults(readRecords(file('DSA/FIPS_186-3/SigVer.rsp'), 'Result'), [300, 140], (r) => {
      const parameters = sequence(...[r.P, r.Q, r.G].map(integer));
      const key = spki([oid('2a8648ce380401'), parameters], integer(r.Y));
      const signature = sequence(integer(r.R), integer(r.S));
      return answerTo(r.header.split(', ')[2], bytes(r.Msg), key, signature);
    });
  });

  it('NIST ECDSA', () => {
    const all = readRecords(file('ECDSA/FIPS_186-3/SigVer.rsp'), 'Result');
    const records = all.filter(({ header }) => curves.test(header));
    const count = isNative ? 15 : isJs ? 3 : 5;
    expectResults(records, [75 * count, 15 * count], (r) => {
      const [curve, algorithm] = r.header.split(',');
      const width = 2 * Math.ceil(curve.slice(2) / 8);
      const point = bytes(`04${r.Qx.padStart(width, '0')}${r.Qy.padStart(width, '0')}`);
      const key = spki([oid('2a8648ce3d0201'), oid(curveOids[curve])], point);
      return answerTo(algorithm, bytes(r.Msg), key, sequence(integer(r.R), integer(r.S)));
    });
  });

  it('RFC 6979', () => {
    const text = readFileSync(file('ECDSA/RFC6979/evppkey_ecdsa_rfc6979.txt'), 'utf8');
    const blocks = text.matchAll(/^PublicKey=(\S+)\s+(-----BEGIN[^-]+-----[^-]+-----END.*)/gm);
    const keys = new Map([...blocks].map(([, name, pem]) => [name, pem]));
    const stanza =
      /^DigestVerify = (\w+)\s+Key = (\S+)\s+Input = "(.*)"\s+Output = (\w+)\s+(Result)?/gm;
    const stanzas = [...text.matchAll(stanza)];
    expect(stanzas).toHaveLength(300);
    for (const [, algorithm, name, input, output, invalid] of stanzas) {
      if (!curves.test(name)) continue;
      const answer = answerTo(algorithm, Buffer.from(input), keys.get(name), bytes(output));
      expect(answer ?? !invalid).toBe(!invalid);
    }
  });

  it('Ed25519', () => {
    const lines = readFileSync(file('Ed25519/sign.input'), 'latin1').trim().split('\n');
    expect(lines).toHaveLength(1024);
    for (const line of lines.filter((_, i) => isNative || i % 32 === 0)) {
      const [secret, raw, message, signed] = line.split(':').map(bytes);
      const signature = signed.subarray(0, 64);
      const key = loadPublicKey(raw, { type: 'ed25519' });
      expect(verify(null, message, key, signature)).toBe(true);
      expect(verify(null, message, key, flipped(signature, message.length % 64))).toBe(false);
      if (!isJs) expect(sign('ed25519', message, secret.subarray(0, 32))).toEqual(signature);
    }
  });

  it.runIf(!isJs && hostHas('ed448'))('Ed448', () => {
    const records = readRecords(file('Ed448/rfc8032.txt'), 'SIGNATURE');
    expect(records).toHaveLength(9);
    for (const r of records) {
      const hasContext = r.COUNT === '2';
      const [message, signature] = [bytes(r.MESSAGE), bytes(r.SIGNATURE)];
      expect(verify('ed448', message, bytes(r.PUBLIC), signature)).toBe(!hasContext);
      expect(sign('ed448', message, bytes(r.SECRET)).equals(signature)).toBe(!hasContext);
    }
  });
});
