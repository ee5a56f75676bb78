import { sign, verify } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createRelease, signRelease, verifyRelease } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../../support/data.js';
import { itWith } from '../../support/needs.js';
import { run } from '../../support/processes.js';
import {
  CONTEXT,
  entry,
  keyPair,
  MANIFEST,
  publish,
  publisher,
  SIGNATURES,
  signing,
  snapshot,
  trusted,
} from './helpers.js';

const readJson = (directory, name) => JSON.parse(readFileSync(join(directory, name), 'utf8'));
const other = keyPair();
const both = { keys: [publisher.pem, other.pem], threshold: 2 };

describe('createRelease', () => {
  it('lists every file, and expires after 90 days', async () => {
    const directory = scratch({ 'bin/run': 'x', '.hidden': '', [`sub/${MANIFEST}`]: 'é' });
    chmodSync(join(directory, 'bin/run'), 0o755);
    await createRelease(directory, { ...signing, platform: 'os-cpu', now: '2030-01-01' });
    expect(readJson(directory, MANIFEST)).toEqual({
      formatVersion: 1,
      product: 'app',
      version: '1.0.0',
      platform: 'os-cpu',
      expires: '2030-04-01T00:00:00Z',
      files: [
        entry('.hidden'),
        { ...entry('bin/run', 'x'), executable: true },
        entry(`sub/${MANIFEST}`, 'é'),
      ],
    });
  });

  it.each([
    ['ed25519', {}, null],
    ['ec', { namedCurve: 'P-384' }, 'sha256'],
    ['rsa', { modulusLength: 2048 }, 'sha256'],
  ])("signs the context and the manifest's bytes with %s", async (type, options, hash) => {
    const pair = keyPair(type, options);
    const directory = await publish('1.0.0', { a: 'a' }, { key: pair.privatePem });
    const [{ key, signature }] = readJson(directory, SIGNATURES).signatures;
    const message = Buffer.from(CONTEXT + readFileSync(join(directory, MANIFEST)));
    expect(verify(hash, message, pair.publicKey, Buffer.from(signature, 'base64'))).toBe(true);
    expect(key).toBe(pair.fingerprint);
    expect((await verifyRelease(directory, { key: pair.pem })).signedBy).toEqual([key]);
  });

  it('takes a key as a path, a URL or encrypted bytes', async () => {
    const encrypted = publisher.privateKey.export({
      type: 'pkcs8',
      format: 'pem',
      cipher: 'aes-128-cbc',
      passphrase: 'open',
    });
    const path = join(scratch({ key: encrypted }), 'key');
    for (const options of [
      { key: path, passphrase: 'open' },
      { key: pathToFileURL(path), passphrase: 'open' },
      { key: { key: Buffer.from(encrypted), passphrase: 'open' } },
    ]) {
      const { signedBy } = await verifyRelease(await publish('1.0.0', { a: '' }, options), trusted);
      expect(signedBy).toEqual([publisher.fingerprint]);
    }
  });

  it.each([
    [['*.map', 'cache/']],
    [(path, isDirectory) => (isDirectory ? path === 'lib/cache' : path.endsWith('.map'))],
  ])('leaves out what is excluded, as a second signer must: %j', async (exclude) => {
    const directory = scratch({ cache: '', 'lib/a': '', 'lib/a.map': '', 'lib/cache/A\n': '' });
    symlinkSync('/', join(directory, 'lib/cache/root'));
    const { files } = await createRelease(directory, { ...signing, exclude });
    expect(files.map(({ path }) => path)).toEqual(['cache', 'lib/a']);
    const key = keyPair().privateKey;
    await expect(signRelease(directory, { key })).rejects.toThrow(coded('NOT_A_FILE'));
    await expect(signRelease(directory, { key, exclude: ['lib'] })).rejects.toThrow(
      coded('MISSING_FILE'),
    );
    await signRelease(directory, { key, exclude });
  });

  it.each([
    ['a link to nothing', 'NOT_A_FILE', (path) => symlinkSync('b', join(path, 'link'))],
    ['a link to a folder', 'NOT_A_FILE', (path) => symlinkSync(scratch(), join(path, 'link'))],
    ['a link as the manifest', 'NOT_A_FILE', (path) => symlinkSync('a', join(path, MANIFEST))],
    ['names that differ in case', 'UNSAFE_PATH', (path) => writeFileSync(join(path, 'A'), '')],
    [
      'a name not in UTF-8',
      'UNSAFE_PATH',
      (path) => writeFileSync(Buffer.from(`${path}/\xff`, 'latin1'), ''),
    ],
    [
      'a folder not in UTF-8',
      'NOT_A_FILE',
      (path) => mkdirSync(Buffer.from(`${path}/\xff`, 'latin1')),
    ],
  ])('refuses %s, and writes nothing', async (_, code, add) => {
    const directory = scratch({ a: 'a' });
    add(directory);
    await expect(createRelease(directory, signing)).rejects.toThrow(coded(code));
    expect(existsSync(join(directory, SIGNATURES))).toBe(false);
    expect(readFileSync(join(directory, 'a'), 'utf8')).toBe('a');
  });

  itWith({ programs: ['mkfifo'] }, 'refuses a pipe', async () => {
    const directory = scratch({ a: 'a' });
    run('mkfifo', [join(directory, 'pipe')]);
    await expect(createRelease(directory, signing)).rejects.toThrow(coded('NOT_A_FILE'));
    expect(existsSync(join(directory, SIGNATURES))).toBe(false);
  });

  it('refuses to publish the private key, or nothing at all', async () => {
    const directory = scratch({ 'keys/k': publisher.privatePem });
    await expect(
      createRelease(directory, { ...signing, key: join(directory, 'keys/k') }),
    ).rejects.toThrow(coded('INVALID_VALUE', /would be published/));
    await expect(createRelease(scratch(), signing)).rejects.toThrow(
      coded('INVALID_VALUE', /no files/),
    );
  });

  it.each([
    [{ product: undefined }, 'INVALID_TYPE'],
    [{ product: 'a\nb' }, 'INVALID_VALUE'],
    [{ version: '1.0' }, 'INVALID_VALUE'],
    [{ expires: 30 }, 'INVALID_VALUE'],
    [{ expires: '6m' }, 'INVALID_VALUE'],
    [{ expires: '99999y' }, 'INVALID_VALUE'],
    [{ expiry: '30d' }, 'INVALID_VALUE'],
    [{ key: undefined }, 'INVALID_VALUE'],
    [{ key: publisher.pem }, 'PRIVATE_KEY_NEEDED'],
    [{ key: keyPair('rsa', { modulusLength: 1024 }).privateKey }, 'WEAK_ALGORITHM'],
    [{ key: keyPair('ed448').privateKey }, 'KEY_MISMATCH'],
  ])('refuses bad options (%#)', async (options, code) => {
    await expect(publish('1.0.0', { a: '' }, options)).rejects.toThrow(coded(code));
  });

  it("keeps others' signatures only while the manifest stays the same", async () => {
    const options = { ...signing, expires: '2999-01-01' };
    const directory = await publish('1.0.0', { a: '' }, options);
    await createRelease(directory, { ...options, key: other.privateKey });
    expect((await verifyRelease(directory, both)).signedBy).toHaveLength(2);
    await createRelease(directory, { ...options, version: '1.0.1' });
    expect(readJson(directory, SIGNATURES).signatures).toHaveLength(1);
  });
});

describe('a signing callback', () => {
  const callback = async (message) => sign(null, message, publisher.privateKey);

  it.each([
    [{ key: callback }],
    [{ key: undefined, sign: callback }],
    [
      {
        key: undefined,
        sign: async (m) => (await callback(m)).toString('base64'),
        publicKey: publisher.pem,
      },
    ],
    [{ key: { sign: callback, publicKey: publisher.publicKey } }],
  ])('signs in place of a key (%#)', async (options) => {
    const directory = await publish('1.0.0', { a: '' }, options);
    expect((await verifyRelease(directory, { keys: both.keys })).signedBy).toEqual([
      publisher.fingerprint,
    ]);
    await expect(verifyRelease(directory, { key: other.pem })).rejects.toThrow(
      coded(options.publicKey || options.key?.publicKey ? 'WRONG_KEY' : 'BAD_SIGNATURE'),
    );
  });

  it.each([
    [{ sign: callback, publicKey: other.pem }, coded('BAD_SIGNATURE')],
    [
      { sign: (message) => callback(message.fill(0)), publicKey: publisher.pem },
      coded('BAD_SIGNATURE'),
    ],
    [{ sign: () => undefined }, coded('INVALID_TYPE')],
    [{ sign: () => 'done!' }, coded('INVALID_VALUE')],
    [{ sign: () => Promise.reject(new Error('locked')) }, 'locked'],
  ])('leaves the old manifest when it fails (%#)', async (key, error) => {
    const directory = await publish('1.0.0', { a: '' });
    const before = snapshot(directory);
    await expect(createRelease(directory, { ...signing, version: '2.0.0', key })).rejects.toThrow(
      error,
    );
    expect(snapshot(directory)).toEqual(before);
  });
});

describe('signRelease', () => {
  it('adds a signature once, and leaves the manifest', async () => {
    const directory = await publish('1.0.0', { a: '' });
    const before = snapshot(directory)[MANIFEST];
    const ec = keyPair('ec', { namedCurve: 'P-256' });
    await signRelease(directory, { key: ec.privateKey });
    await signRelease(directory, { key: ec.privateKey, product: 'app', version: 'v1.0.0' });
    expect(snapshot(directory)[MANIFEST]).toBe(before);
    expect(readJson(directory, SIGNATURES).signatures).toHaveLength(2);
    const { signedBy } = await verifyRelease(directory, {
      keys: [publisher.pem, ec.pem],
      threshold: 2,
    });
    expect(signedBy).toEqual([publisher.fingerprint, ec.fingerprint]);
  });

  it('signs nothing but what the holder sees and expects', async () => {
    const directory = await publish('1.0.0', { a: 'a' });
    const key = other.privateKey;
    await expect(signRelease(directory, { key, product: 'b' })).rejects.toThrow(
      coded('WRONG_PRODUCT'),
    );
    await expect(signRelease(directory, { key, version: '2.0.0' })).rejects.toThrow(
      coded('INVALID_VALUE'),
    );
    writeFileSync(join(directory, 'a'), 'b');
    await expect(signRelease(directory, { key })).rejects.toThrow(coded('DIGEST_MISMATCH'));
    expect(readJson(directory, SIGNATURES).signatures).toHaveLength(1);
  });
});
