import { generateKeyPairSync, sign } from 'node:crypto';
import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { verifyFile } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { RELEASE_CONTEXT } from '../../dist/update/policy.js';
import { coded, pattern, scratch } from '../support/data.js';
import { app, fileWith, fixture, flipped, now, read, sample, samples, text } from './support.js';

const refuses = (path, options, code, message) =>
  expect(verifyFile(path, options)).rejects.toThrow(coded(code, message));
const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const signed = (data) => ({ key: publicKey, signature: sign(null, Buffer.from(data), privateKey) });
const page = '<!DOCTYPE html>\n<html><title>404 Not Found</title></html>\n';

describe('finding the signature', () => {
  it.each([
    ['raw-rsa', '.sig'],
    ['minisign', '.minisig'],
    ['tauri', '.sig'],
    ['signify', '.sig'],
    ['ssh-rsa', '.sig'],
    ['openpgp-rsa', '.asc'],
    ['openpgp-rsa', '.gpg'],
  ])('finds that of %s as %s', async (name, suffix) => {
    const { signature, ...options } = sample(name);
    const directory = scratch({ app: read('app.bin'), [`app${suffix}`]: signature });
    expect((await verifyFile(join(directory, 'app'), options)).size).toBe(26);
  });

  it("passes over another tool's signature", async () => {
    const files = {
      a: read('app.bin'),
      'a.sig': read('ssh-rsa.sig'),
      'a.bundle': read('cosign.bundle'),
    };
    expect((await verifyFile(join(scratch(files), 'a'), { key: read('cosign.pub') })).size).toBe(
      26,
    );
  });

  it('names the suffixes that it tried, and leaves a missing file to the system', async () => {
    const { key } = sample('minisign');
    await refuses(fileWith('x'), { key }, 'NO_SIGNATURE', /\.minisig.*--signature/);
    for (const [path, signature] of [
      [`${app}.no`],
      [app, `${app}.no`],
      [`${app}.no`, read('minisign.sig')],
    ]) {
      await expect(verifyFile(path, { key, signature })).rejects.toMatchObject({ code: 'ENOENT' });
    }
  });

  it('does not take a signed message beside the file for its signature', async () => {
    for (const [key, suffix, list] of [
      ['openpgp-ed25519.pub', 'asc', 'openpgp-list.asc'],
      ['signify.pub', 'sig', 'signify-list.sig'],
    ]) {
      const path = join(scratch({ a: 'evil', [`a.${suffix}`]: read(list) }), 'a');
      await refuses(path, { key: read(key), now }, 'WRONG_FORMAT', /--checksums/);
    }
  });
});

describe('raw signatures', () => {
  it('come as binary, hex or Base64, and as Sparkle prints them', async () => {
    const { key, signature } = sample('raw-ed25519');
    const [hex, base64] = [signature.toString('hex'), signature.toString('base64')];
    for (const form of [
      ...[hex, `${hex.toUpperCase()}\n`, base64, base64.replace(/.{64}/g, '$&\n')],
      ...[signature.toString('base64url'), `sparkle:edSignature="${base64}" length="26"`],
    ]) {
      expect((await verifyFile(app, { key, signature: form })).warnings).toEqual([]);
    }
  });

  it.each(['cosign.bundle', 'cosign.sigstore.json'])(
    'come from %s with a warning',
    async (name) => {
      const options = { key: read('cosign.pub'), signature: fixture(name) };
      expect((await verifyFile(app, options)).warnings).toEqual([
        expect.stringMatching(/not.* log/),
      ]);
      await refuses(fileWith('other'), options, 'BAD_SIGNATURE');
    },
  );

  it('are not taken from an attestation', async () => {
    const signature = JSON.stringify({ mediaType: 'x', dsseEnvelope: {} });
    await refuses(app, { key: read('cosign.pub'), signature }, 'WRONG_FORMAT', /attestation/);
  });

  it('tell a changed file from another key, under RSA', async () => {
    await refuses(fileWith('x'), sample('raw-rsa'), 'BAD_SIGNATURE', /^(?!.*another key).*changed/);
    const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).publicKey;
    await refuses(app, { ...sample('raw-rsa'), key }, 'BAD_SIGNATURE', /whatever the file holds/);
    await refuses(app, { ...sample('raw-rsa'), key: read('cosign.pub') }, 'WRONG_KEY');
  });
});

describe.each(samples)('the reason for refusing, with $name', ({ options }) => {
  const { key, signature } = options;

  it('a damaged signature', async () => {
    const cut = signature.subarray(0, Math.floor(signature.length * 0.7));
    await expect(verifyFile(app, { ...options, signature: cut })).rejects.toThrow(/damaged/);
    await refuses(app, { ...options, signature: Buffer.alloc(0) }, 'DAMAGED_SIGNATURE', /empty/);
  });

  it('swapped arguments', async () => {
    const signaturePath = fileWith(signature);
    await refuses(signaturePath, { ...options, signature: app }, 'SWAPPED_ARGUMENTS');
    await refuses(
      signaturePath,
      { ...options, signature: Buffer.alloc(2 ** 21, 7) },
      'SWAPPED_ARGUMENTS',
    );
    await refuses(signaturePath, { ...options, signature: undefined }, 'SWAPPED_ARGUMENTS');
    await refuses(app, { ...options, signature: key }, 'SWAPPED_ARGUMENTS', /is a key/);
    await expect(verifyFile(app, { ...options, key: signature, signature: key })).rejects.toThrow(
      /(is|size of) a signature/,
    );
  });

  it('an error page', async () => {
    await refuses(app, { ...options, signature: page }, 'ERROR_PAGE');
    await refuses(app, { ...options, signature: Buffer.from('404: Not Found') }, 'ERROR_PAGE');
    await refuses(app, { ...options, key: page }, 'ERROR_PAGE');
    await refuses(fileWith(page), options, 'BAD_SIGNATURE', /error page/);
  });
});

it('names both keys when another one signed', async () => {
  const [minisign, signify] = await Promise.all(
    ['minisign', 'signify'].map(async (name) => (await verifyFile(app, sample(name))).fingerprint),
  );
  expect(text('minisign.pub')).toContain(minisign);
  const options = { ...sample('minisign'), key: read('signify.pub'), format: 'minisign' };
  await refuses(app, options, 'WRONG_KEY', new RegExp(`${minisign}.*${signify}`));
  const openpgp = { ...sample('openpgp-rsa'), key: read('openpgp-ed25519.pub') };
  await refuses(app, openpgp, 'WRONG_KEY', /\b[\dA-F]{16}\b.*\b[\dA-F]{40}\b/);
});

it('shows no trusted comment that was changed', async () => {
  const signature = text('minisign.sig').replace('1.2.3', '9.9.9');
  await refuses(
    app,
    { ...sample('minisign'), signature },
    'DAMAGED_SIGNATURE',
    /^(?!.*9\.9).*comment/,
  );
});

it('refuses a file that starts like a release signature, however well it is signed', async () => {
  expect(RELEASE_CONTEXT).toBe('hashwright release manifest v1\n');
  const data = `${RELEASE_CONTEXT}{}`;
  await refuses(fileWith(data), signed(data), 'RESERVED_CONTENT');
  await refuses(app, { ...signed(data), checksums: Buffer.from(data) }, 'RESERVED_CONTENT');
  expect((await verifyFile(fileWith(` ${data}`), signed(` ${data}`))).format).toBe('raw');
});

describe('copyTo', () => {
  const data = pattern(4 * 2 ** 20);

  it('publishes the verified bytes, and nothing before the verdict', async () => {
    const copyTo = fileWith('old');
    const seen = [];
    const onProgress = () => seen.push(readFileSync(copyTo, 'latin1'));
    await verifyFile(fileWith(data), { ...signed(data), copyTo, onProgress });
    expect(new Set(seen)).toEqual(new Set(['old']));
    expect(readFileSync(copyTo).equals(data)).toBe(true);
  });

  it('leaves everything as it was on a refusal or an abort', async () => {
    const copyTo = fileWith('old');
    const options = { ...signed(data), copyTo };
    await refuses(fileWith(flipped(data, data.length * 8 - 1)), options, 'BAD_SIGNATURE');
    const controller = new AbortController();
    const stopping = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(verifyFile(fileWith(data), { ...options, ...stopping })).rejects.toThrow(/abort/);
    expect(readFileSync(copyTo, 'latin1')).toBe('old');
    expect(readdirSync(dirname(copyTo))).toEqual(['app.bin']);
  });

  it('is not misled by a file that is replaced once it has been read', async () => {
    const [path, copyTo] = [fileWith(data), fileWith('old')];
    const onProgress = ({ files }) => files === 1 && writeFileSync(path, 'evil');
    await verifyFile(path, { ...signed(data), copyTo, onProgress });
    expect(statSync(path).size).toBe(4);
    expect(readFileSync(copyTo).equals(data)).toBe(true);
  });

  it('names the copy, and not its temporary file, if the folder is missing', async () => {
    const copyTo = join(scratch(), 'absent', 'app.bin');
    await expect(verifyFile(app, { ...sample('minisign'), copyTo })).rejects.toMatchObject({
      code: 'ENOENT',
      path: copyTo,
      message: `ENOENT: no such file or directory, open '${copyTo}'`,
    });
  });

  it('refuses a device, a link or a directory', async () => {
    const link = join(scratch(), 'link');
    symlinkSync('/dev/null', link);
    for (const copyTo of ['/dev/null', link, scratch()]) {
      await refuses(app, { ...sample('minisign'), copyTo }, 'INVALID_VALUE', /regular file/);
    }
  });
});

describe('arguments', () => {
  it('have size limits, even as endless devices', async () => {
    for (const part of ['key', 'signature', 'checksums']) {
      await refuses(app, { ...sample('minisign'), [part]: '/dev/zero' }, 'LIMIT', /MiB/);
    }
  });

  it.each([
    [{ checksum: 'SUMS' }, 'INVALID_VALUE', /'checksums'/],
    [{ format: 'pgp' }, 'INVALID_VALUE', /openpgp/],
    [{ allowWeak: 'false' }, 'INVALID_TYPE'],
    [{ now: new Date(Number.NaN) }, 'INVALID_VALUE'],
    [{ now: 'release 5' }, 'INVALID_VALUE'],
    [{ name: 'x' }, 'INVALID_VALUE'],
    [{ namespace: '' }, 'INVALID_VALUE'],
    [{ signature: null }, 'INVALID_TYPE'],
    [{ checksums: null }, 'INVALID_TYPE'],
    [{ key: null }, 'INVALID_TYPE'],
    [{ key: '' }, 'INVALID_KEY', /empty/],
  ])('refuse %j', (options, code, message) =>
    refuses(app, { ...sample('minisign'), ...options }, code, message),
  );
});
