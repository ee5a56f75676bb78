import { chmodSync, readFileSync } from 'node:fs';
import { verifyFile } from 'hashwright/update';
import * as openpgp from 'openpgp';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded, pattern, scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { runScript } from '../support/processes.js';
import { app, fileWith, fixture, flipped, read, sample, workshop } from './support.js';

describeWith({ programs: ['gpg', 'gpgconf'] }, 'signatures from gpg', () => {
  const data = pattern(2 ** 20 + 77);
  const lines = `xxxxx\r\n- dash\n-----BEGIN PGP SIGNATURE-----\nblank \t\n\xe9\n\nend\n`;
  const home = scratch();
  const { sh, at } = workshop(
    { app: data, short: Buffer.from(lines, 'latin1') },
    { GNUPGHOME: home },
  );
  const gpg = (args, day = '0101') =>
    sh(
      `gpg -q --batch --yes --pinentry-mode loopback --passphrase '' --faked-system-time '2024${day}T000000!' ${args}`,
    );
  const fingerprintOf = (user) => /^fpr:+(\w+)/m.exec(gpg(`--with-colons -k ${user}@`))[1];
  const exported = (user) => gpg(`-a --export ${user}@`);
  function create(user, algorithm = 'ed25519 sign never') {
    gpg(`--quick-gen-key ${user}@example.com ${algorithm}`);
    return exported(user);
  }
  function signBy(user, flags = '', file = 'app') {
    gpg(`-u ${user}@ ${flags} -o out -b ${file}`, '0102');
    return readFileSync(at('out'));
  }
  const verify = (options, file = 'app') => verifyFile(at(file), { now: '2024-02-01', ...options });
  const refuses = (promise, code, message) => expect(promise).rejects.toThrow(coded(code, message));

  let key: string;
  beforeAll(() => {
    chmodSync(home, 0o700);
    key = create('main');
  });
  afterAll(() => void sh('gpgconf --kill all'));

  it.each(['rsa2048', 'nistp256', 'nistp521', 'brainpoolP256r1', 'secp256k1'])(
    'verifies %s',
    async (algorithm) => {
      const options = {
        key: create(algorithm, `${algorithm} sign never`),
        signature: signBy(algorithm, '-a'),
      };
      expect(await verify(options)).toMatchObject({
        fingerprint: fingerprintOf(algorithm),
        size: data.length,
      });
      await refuses(verifyFile(fileWith(flipped(data, 2 ** 23)), options), 'BAD_SIGNATURE');
    },
  );

  it('needs one good signature by a given key', async () => {
    const other = create('other');
    const signature = signBy('other', '-u main@');
    expect((await verify({ key, signature })).fingerprint).toBe(fingerprintOf('main'));
    const oneBad = Buffer.concat([signBy('other', '', 'short'), signBy('main')]);
    expect((await verify({ keys: [other, key], signature: oneBad })).fingerprint).toBe(
      fingerprintOf('main'),
    );
    await refuses(verify({ key: other, signature: oneBad }), 'BAD_SIGNATURE');
    await refuses(
      verify({ key, signature: Buffer.concat(Array(257).fill(signBy('main'))) }),
      'LIMIT',
    );
  });

  it("judges a key's expiry now, not at the date that the signature claims", async () => {
    const old = create('brief', 'ed25519 sign 2024-03-01');
    const options = { key: old, signature: signBy('brief') };
    expect((await verify(options)).format).toBe('openpgp');
    await refuses(verify({ ...options, now: '2024-04-01' }), 'EXPIRED', /has expired/);
    await refuses(verify({ ...options, now: undefined }), 'EXPIRED');
    gpg(`--quick-set-expire ${fingerprintOf('brief')} 2025-01-01`, '0201');
    expect(
      (await verify({ ...options, key: [old, exported('brief')], now: '2024-04-01' })).size,
    ).toBe(data.length);
  });

  it("judges a signature's own dates", async () => {
    await refuses(
      verify({ key, signature: signBy('main', '--default-sig-expire 1w') }),
      'EXPIRED',
      /2024-01-09/,
    );
    await refuses(
      verify({ key, signature: signBy('main'), now: '2024-01-01T12:00Z' }),
      'EXPIRED',
      /future/,
    );
  });

  it('honours a revocation, wherever among the given keys it is', async () => {
    const old = create('lost');
    const signature = signBy('lost');
    const stored = readFileSync(`${home}/openpgp-revocs.d/${fingerprintOf('lost')}.rev`, 'utf8');
    const certificate = stored.replace(':-----BEGIN', '-----BEGIN');
    expect((await verify({ key: old + stored, signature })).size).toBe(data.length);
    gpg(`--import ${fileWith(certificate)}`);
    const revoked = exported('lost');
    for (const keys of [
      revoked,
      [old, revoked],
      old + revoked,
      [certificate, old],
      old + key + certificate,
    ]) {
      await refuses(verify({ keys, signature }), 'REVOKED');
    }
    expect((await verify({ keys: [revoked, key], signature: signBy('main') })).size).toBe(
      data.length,
    );
  });

  it('follows a subkey to its primary key, until it expires or is revoked', async () => {
    create('sub', 'ed25519 cert never');
    const fingerprint = fingerprintOf('sub');
    gpg(`--quick-add-key ${fingerprint} ed25519 sign 2024-03-01`);
    const options = { key: exported('sub'), signature: signBy('sub') };
    expect(await verify(options)).toMatchObject({ fingerprint });
    await refuses(verify({ ...options, now: '2024-04-01' }), 'EXPIRED');
    const answers = fileWith('key 1\nrevkey\ny\n0\n\ny\nsave\n');
    gpg(`--command-file ${answers} --edit-key ${fingerprint}`, '0103');
    await refuses(verify({ ...options, key: exported('sub') }), 'REVOKED');
  });

  it.each([
    ['rsa1024', ''],
    ['dsa2048', ''],
    ['rsa3072', '--digest-algo SHA1'],
  ])('needs allowWeak for %s %s', async (algorithm, flags) => {
    const options = {
      key: create(algorithm, `${algorithm} sign never`),
      signature: signBy(algorithm, flags),
    };
    await refuses(verify(options), 'WEAK_ALGORITHM');
    expect((await verify({ ...options, allowWeak: true })).size).toBe(data.length);
  });

  it('takes a text-mode signature only when asked', async () => {
    gpg('-u main@ --textmode -o out -b short');
    const options = { key, signature: at('out') };
    await refuses(verify(options, 'short'), 'WRONG_FORMAT', /--allow-text-mode/);
    expect((await verify({ ...options, allowTextMode: true }, 'short')).format).toBe('openpgp');
    await refuses(verify({ ...options, allowTextMode: true }, 'app'), 'BAD_SIGNATURE');
  });

  it.each(['', '-a', '-z 0'])('names the output of gpg --sign %s', async (flags) => {
    gpg(`-u main@ ${flags} -o whole --sign short`);
    await refuses(verify({ key }, 'whole'), 'NO_SIGNATURE', /gpg --sign/);
    await refuses(verify({ key, signature: at('whole') }, 'short'), 'WRONG_FORMAT', /gpg --sign/);
  });

  it('refuses a critical notation, and does not call it a forgery', () =>
    refuses(
      verify({ key, signature: signBy('main', "-N '!a@example.com=1'") }),
      'WRONG_FORMAT',
      /cannot be checked.*a@example\.com/,
    ));

  it('reads clearsigned text as gpg does', async () => {
    gpg('-u main@ -o clear.asc --clearsign short');
    const { content } = await verify({ key }, 'clear.asc');
    expect(content.toString('latin1')).toBe(
      'xxxxx\n- dash\n-----BEGIN PGP SIGNATURE-----\nblank\n\xe9\n\nend\n',
    );
  });
});

describe('signatures from the openpgp package', () => {
  const generate = (config, type = 'curve25519') =>
    openpgp.generateKey({ type, userIDs: [{ name: 'a' }], format: 'object', config });
  const detached = async (signingKeys, message) =>
    openpgp.sign({
      message: await openpgp.createMessage(message),
      signingKeys,
      detached: true,
      format: 'binary',
    });

  it('verifies version 6, and does not let its salt swallow the start of the file', async () => {
    const { privateKey, publicKey } = await generate({ v6Keys: true });
    const bytes = read('app.bin');
    const signature = await detached(privateKey, { binary: bytes });
    const key = publicKey.write();
    expect((await verifyFile(app, { key, signature })).fingerprint).toHaveLength(64);

    const parsed = await openpgp.readSignature({ binarySignature: signature });
    parsed.packets[0].salt = Buffer.concat([parsed.packets[0].salt, bytes.subarray(0, 5)]);
    await expect(
      verifyFile(fileWith(bytes.subarray(5)), { key, signature: parsed.write() }),
    ).rejects.toThrow(coded('DAMAGED_SIGNATURE', /salt/));
  });

  it.each([false, true])('verifies Ed448, with version 6: %s', async (v6Keys) => {
    const { privateKey, publicKey } = await generate({ v6Keys }, 'curve448');
    const signature = await detached(privateKey, { binary: read('app.bin') });
    expect((await verifyFile(app, { key: publicKey.write(), signature })).size).toBe(26);
  });

  it('converts line endings that fall across pieces of a text', async () => {
    const { privateKey, publicKey } = await generate();
    const text = `${'x'.repeat(65_535)}\r\n${'line\n'.repeat(30_000)}`;
    const options = {
      key: publicKey.armor(),
      signature: await detached(privateKey, { text }),
      allowTextMode: true,
    };
    expect((await verifyFile(fileWith(text), options)).size).toBe(text.length);
  });

  it.each([
    ['ignores the digest', async () => {}],
    [
      'reads the digest, and accepts any',
      async function () {
        await this.hashed;
      },
    ],
  ])('refuses a version of the package that %s', async (_, verify) => {
    const { prototype } = openpgp.SignaturePacket;
    const original = prototype.verify;
    const spy = vi.spyOn(prototype, 'verify').mockImplementation(function (...args) {
      return (this.signatureType === 0 ? verify : original).apply(this, args);
    });
    onTestFinished(() => spy.mockRestore());
    await expect(verifyFile(app, sample('openpgp-rsa'))).rejects.toThrow(
      coded('UNSUPPORTED', /version of the openpgp package/),
    );
  });

  it('refuses a private key, and a self-signature in place of a signature', async () => {
    const { privateKey, publicKey } = await generate();
    for (const key of [privateKey.armor(), privateKey.write()]) {
      await expect(verifyFile(app, { ...sample('openpgp-rsa'), key })).rejects.toThrow(/private/);
    }
    const packets = new openpgp.PacketList();
    packets.push(publicKey.users[0].selfCertifications[0]);
    const options = { key: publicKey.armor(), signature: packets.write(), allowTextMode: true };
    await expect(verifyFile(app, options)).rejects.toThrow(coded('DAMAGED_SIGNATURE', /type/));
  });
});

it('needs the openpgp package for that format alone', () => {
  const hook = `export const resolve = (name, context, next) => next(name === 'openpgp' ? 'absent-package' : name, context);`;
  const { stdout } = runScript(`
    import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { verifyFile } = await import('hashwright/update');
    for (const base of ${JSON.stringify([fixture('minisign'), fixture('openpgp-rsa')])}) {
      const options = { key: base + '.pub', signature: base + '.sig' };
      console.log(await verifyFile(${JSON.stringify(app)}, options).then((r) => r.format, (e) => e.message));
    }`);
  expect(stdout).toMatch(/^minisign\n.*npm install openpgp\n$/);
});
