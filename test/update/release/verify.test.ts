import { sign } from 'node:crypto';
import {
  chmodSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { bytesToNumberBE, numberToVarBytesBE } from '@noble/curves/utils.js';
import { loadPublicKey } from 'hashwright';
import { signRelease, verifyRelease } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { loadTrustedKeys } from '../../../dist/update/keys/load-keys.js';
import { ecForms, newPair, withKeyBytes } from '../../signature/support.js';
import { coded, scratch } from '../../support/data.js';
import {
  CONTEXT,
  editJson,
  keyPair,
  MANIFEST,
  publish,
  publisher,
  SIGNATURES,
  sha256,
  signByHand,
  trusted,
} from './helpers.js';

const files = { a: 'one', 'lib/b': 'two' };
const stranger = keyPair();
const refuses = (directory, options, code, message) =>
  expect(verifyRelease(directory, { ...trusted, ...options })).rejects.toThrow(
    coded(code, message),
  );

/** One signature, repeated under each form's hint and under none, is one key's. */
async function expectCountedOnce(privateKey, forms) {
  const directory = await publish('1.0.0', files, { key: privateKey, allowWeak: true });
  const hints = new Set((await loadTrustedKeys(forms)).map((key) => key.fingerprint));
  editJson(join(directory, SIGNATURES), ({ signatures }) => {
    const [{ signature }] = signatures;
    for (const key of [undefined, undefined, ...hints]) signatures.push({ key, signature });
  });
  for (const key of [...forms, forms]) {
    expect((await verifyRelease(directory, { key, allowWeak: true })).signedBy).toHaveLength(1);
  }
  const options = { threshold: 2, allowWeak: true };
  await refuses(directory, { ...options, key: forms }, 'INVALID_VALUE', /come to 1;/);
  await refuses(directory, { ...options, keys: forms }, 'TOO_FEW_SIGNATURES', /1 of the 2/);
}

it('resolves to what was verified, and reports progress', async () => {
  const directory = await publish('1.2.3', files, { expires: '2999-01-01' });
  let last: unknown;
  const onProgress = (progress) => {
    last = progress;
  };
  expect(await verifyRelease(directory, { ...trusted, onProgress })).toMatchObject({
    product: 'app',
    version: '1.2.3',
    expires: new Date('2999-01-01'),
    files: [{ path: 'a' }, { path: 'lib/b' }],
    signedBy: [publisher.fingerprint],
  });
  expect(last).toEqual({ bytes: 6, files: 2, totalBytes: 6, totalFiles: 2 });
});

describe('signatures', () => {
  it('come before all else, and name both keys', async () => {
    const options = { key: stranger.privateKey, product: 'b', expires: '2001-01-01' };
    const named = new RegExp(`${stranger.fingerprint}.*${publisher.fingerprint}`);
    await refuses(await publish('1.0.0', files, options), {}, 'WRONG_KEY', named);
  });

  it('must cover the context', async () => {
    expect((await verifyRelease(signByHand(scratch({ a: '' }), {}), trusted)).version).toBe(
      '1.0.0',
    );
    await refuses(signByHand(scratch({ a: '' }), {}, ''), {}, 'BAD_SIGNATURE');
  });

  it('count once per key, however often it signed', async () => {
    const ec = keyPair('ec', { namedCurve: 'P-256' });
    const directory = await publish('1.0.0', files, { key: ec.privateKey });
    const message = Buffer.from(CONTEXT + readFileSync(join(directory, MANIFEST)));
    const again = () => sign('sha256', message, ec.privateKey).toString('base64');
    editJson(join(directory, SIGNATURES), ({ signatures }) => {
      signatures.push(signatures[0], { signature: again() });
      signatures.push({ key: publisher.fingerprint, signature: again() });
    });
    await refuses(directory, { keys: ec.pem, threshold: 2 }, 'TOO_FEW_SIGNATURES', /1 of the 2/);
  });

  describe.each([
    ['brainpoolP256r1'],
    ['brainpoolP384t1'],
    ['prime256v1'],
    ['secp224r1', 'wap-wsg-idm-ecid-wtls12'],
    ['sect233k1', 'wap-wsg-idm-ecid-wtls10'],
    ['sect233r1', 'wap-wsg-idm-ecid-wtls11'],
  ])('on %s', (curve, ...aliases) => {
    const { privateKey, spki } = newPair('ec', { namedCurve: curve });
    const forms = [curve, ...aliases].flatMap((name) => ecForms(name, spki));

    it('count once for all the forms of a key, with hints and without', async () => {
      await expectCountedOnce(privateKey, forms);
    });

    it('are found by the hint of any form that is trusted', async () => {
      const directory = await publish('1.0.0', files, { key: privateKey });
      const other = newPair('ec', { namedCurve: curve });
      await signRelease(directory, { key: other.privateKey });
      const key = [...forms.toReversed(), other.spki];
      expect((await verifyRelease(directory, { key, threshold: 2 })).signedBy).toEqual(
        [spki, other.spki].map((bytes) => `sha256:${sha256(bytes)}`),
      );
    });
  });

  it('count once for an Ed25519 key in several formats', async () => {
    const { privateKey, publicKey, publicPem, spki } = newPair('ed25519');
    const forms = [publicPem, spki, publicKey.export({ format: 'jwk' }), spki.subarray(-32)];
    await expectCountedOnce(privateKey, forms);
  });

  it('count once for an RSA modulus, whatever its exponent or padding', async () => {
    const { privateKey, publicKey, spki } = newPair('rsa', { modulusLength: 1024 });
    const jwk = privateKey.export({ format: 'jwk' });
    const [e, p, q] = [jwk.e, jwk.p, jwk.q].map((text) =>
      bytesToNumberBE(Buffer.from(text, 'base64url')),
    );
    // The same signatures hold under this exponent.
    const twin = Buffer.from(numberToVarBytesBE(e + ((p - 1n) * (q - 1n)) / 2n));
    const pkcs1 = publicKey.export({ type: 'pkcs1', format: 'der' });
    const forms = [spki, pkcs1, { kty: 'RSA', n: jwk.n, e: twin.toString('base64url') }];
    await expectCountedOnce(privateKey, forms);
    const pss = withKeyBytes(newPair('rsa-pss', { modulusLength: 1024 }).spki, pkcs1);
    expect(loadPublicKey(pss).identity).toBe(loadPublicKey(spki).identity);
  });

  it('pass with k of n, whatever else is there', async () => {
    const [second, third] = [keyPair(), keyPair()];
    const key = [stranger, third, publisher].map((pair) => pair.privateKey);
    const directory = await publish('1.0.0', files, { key });
    const options = { ...trusted, keys: [second.pem, third.pem] };
    expect((await verifyRelease(directory, { ...options, threshold: 2 })).signedBy).toHaveLength(2);
    await refuses(directory, { ...options, threshold: 3 }, 'TOO_FEW_SIGNATURES');
    for (const threshold of [0, -1, 0.5, Number.NaN])
      await refuses(directory, { threshold }, 'INVALID_VALUE');
  });

  it('are read with CRLF, a BOM or in UTF-16, which the manifest cannot be', async () => {
    const directory = await publish('1.0.0', files);
    const withCrlf = (name) => readFileSync(join(directory, name), 'utf8').replaceAll('\n', '\r\n');
    const text = withCrlf(SIGNATURES);
    for (const encoding of ['utf8', 'utf16le']) {
      writeFileSync(join(directory, SIGNATURES), `\ufeff${text}`, encoding);
      expect((await verifyRelease(directory, trusted)).version).toBe('1.0.0');
    }
    writeFileSync(join(directory, MANIFEST), withCrlf(MANIFEST));
    await refuses(directory, {}, 'BAD_SIGNATURE', /CRLF/);
  });

  it('are not checked by a key that is bound to another format', async () => {
    const key = { key: publisher.pem, format: 'minisign' };
    await refuses(await publish('1.0.0', files), { key }, 'KEY_MISMATCH');
  });
});

describe('the manifest', () => {
  it('must be of the product, and unexpired', async () => {
    const directory = await publish('1.0.0', files, { expires: '2030-01-01' });
    const now = Date.parse('2030-01-01');
    expect((await verifyRelease(directory, { ...trusted, now: now - 1 })).product).toBe('app');
    await refuses(directory, { now }, 'EXPIRED');
    await refuses(directory, { now: 'soon' }, 'INVALID_VALUE');
    await refuses(directory, { now: 0, product: 'App' }, 'WRONG_PRODUCT');
    await refuses(directory, { now: 0, product: '' }, 'INVALID_VALUE');
  });

  it("must be for the caller's platform or this host's, if it names one", async () => {
    const platformOf = async (platform, options) =>
      (await verifyRelease(await publish('1.0.0', files, { platform }), { ...trusted, ...options }))
        .platform;
    const host = `${process.platform}-${process.arch}`;
    expect(await platformOf(host)).toBe(host);
    expect(await platformOf('os-cpu', { platform: 'os-cpu' })).toBe('os-cpu');
    expect(await platformOf(undefined, { platform: 'os-cpu' })).toBeUndefined();
    await expect(platformOf('os-cpu')).rejects.toThrow(coded('WRONG_PLATFORM'));
    await expect(platformOf(host, { platform: 'os-cpu' })).rejects.toThrow(coded('WRONG_PLATFORM'));
  });

  it("must not be older than the caller's version", async () => {
    const directory = await publish('1.10.0-rc.1', files);
    for (const options of [
      { currentVersion: '1.9.0' },
      { currentVersion: '1.10.0-rc.1+x' },
      { currentVersion: '2.0.0', allowDowngrade: true },
    ]) {
      expect((await verifyRelease(directory, { ...trusted, ...options })).version).toBe(
        '1.10.0-rc.1',
      );
    }
    await refuses(directory, { currentVersion: '1.10.0' }, 'DOWNGRADE');
    await refuses(directory, { currentVersion: '2.0.0', allowDowngrade: 'no' }, 'INVALID_TYPE');
    await refuses(directory, { curentVersion: '2.0.0' }, 'INVALID_VALUE', /currentVersion/);
  });
});

function replaceByLink(path) {
  const moved = join(scratch(), 'moved');
  renameSync(path, moved);
  symlinkSync(moved, path);
}

it.each([
  ['a missing file', 'MISSING_FILE', (at) => rmSync(at('lib/b'))],
  ['a changed file', 'DIGEST_MISMATCH', (at) => writeFileSync(at('lib/b'), 'twO')],
  ['a file grown to a terabyte', 'DIGEST_MISMATCH', (at) => truncateSync(at('a'), 2 ** 40)],
  ['a file made executable', 'DIGEST_MISMATCH', (at) => chmodSync(at('a'), 0o755)],
  ['an unlisted file', 'UNLISTED_FILE', (at) => writeFileSync(at('lib/.c'), '')],
  ['a link to the right content', 'NOT_A_FILE', (at) => replaceByLink(at('a'))],
  ['a link to the right folder', 'NOT_A_FILE', (at) => replaceByLink(at('lib'))],
  ['a folder for a file', 'MISSING_FILE', (at) => rmSync(at('a')) ?? mkdirSync(at('a'))],
  ['no manifest', 'NO_MANIFEST', (at) => rmSync(at(MANIFEST))],
  ['no signatures', 'NO_SIGNATURE', (at) => rmSync(at(SIGNATURES))],
  [
    'an empty list of signatures',
    'DAMAGED_SIGNATURE',
    (at) => editJson(at(SIGNATURES), (file) => file.signatures.pop()),
  ],
  [
    'too many signatures',
    'LIMIT',
    (at) => editJson(at(SIGNATURES), ({ signatures: s }) => s.push(...Array(32).fill(s[0]))),
  ],
  ['an error page', 'ERROR_PAGE', (at) => writeFileSync(at(SIGNATURES), '<!DOCTYPE html>')],
  ['huge signatures', 'LIMIT', (at) => truncateSync(at(SIGNATURES), 2 ** 40)],
])('refuses %s', async (_, code, spoil) => {
  const directory = await publish('1.0.0', files);
  spoil((path) => join(directory, path));
  await refuses(directory, {}, code);
});
