import { createHash, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { HashwrightError, loadPublicKey } from 'hashwright';
import { verifyFile } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { itWith } from '../support/needs.js';
import { cli } from '../support/processes.js';
import { app, fileWith, fixture, now, read, sample, samples, text, workshop } from './support.js';

const refuses = (options, code, message, path = app) =>
  expect(verifyFile(path, options)).rejects.toThrow(coded(code, message));

describe('a key is bound to one format', () => {
  it('accepts no signature of any other sample', async () => {
    for (const a of samples) {
      for (const b of samples.filter((other) => other !== a)) {
        const options = { ...a.options, signature: b.options.signature };
        await expect(verifyFile(app, options), `${a.name} took ${b.name}`).rejects.toThrow(
          HashwrightError,
        );
      }
    }
  });

  it('asks for the format of a key that could be of minisign or of signify', async () => {
    const line = text('minisign.pub').split('\n')[1];
    const { signature } = sample('minisign');
    for (const comment of [
      '',
      'untrusted comment: ours\n',
      'untrusted comment: signify or minisign\n',
    ]) {
      await refuses({ key: comment + line, signature }, 'AMBIGUOUS_KEY', /--format/);
      const verified = await verifyFile(app, {
        key: comment + line,
        signature,
        format: 'minisign',
      });
      expect(verified.trustedComment).toBe('version 1.2.3 é');
    }
  });

  it('does not take a prehashed signature for one of the digest', async () => {
    const digest = fileWith(createHash('blake2b512').update(read('app.bin')).digest());
    const [comment, line, ...rest] = text('minisign.sig').split('\n');
    const bytes = Buffer.from(line, 'base64');
    bytes.write('Ed');
    const twoLines = `${comment}\n${bytes.toString('base64')}\n`;
    const relabelled = twoLines + rest.join('\n');
    const key = read('minisign.pub');
    const attempts = [
      [{ signature: relabelled }, /legacy/],
      [{ signature: relabelled, format: 'minisign-legacy' }, /64 bytes/],
      [{ signature: Buffer.from(relabelled).toString('base64'), format: 'tauri' }, /64 bytes/],
      [{ signature: twoLines }, /signify/],
      [{ signature: twoLines, format: 'signify' }, /64 bytes/],
      [{ signature: bytes.subarray(10), format: 'raw' }, /64 bytes/],
    ];
    for (const [options, message] of attempts) {
      await refuses({ key, ...options }, 'WRONG_FORMAT', message, digest);
    }
  });

  it('refuses one key for two formats, and a key that cannot serve its format', async () => {
    const { key, signature } = sample('minisign');
    await refuses({ keys: [key, { key, format: 'signify' }], signature }, 'INVALID_VALUE', /both/);
    await refuses({ ...sample('raw-rsa'), format: 'minisign' }, 'KEY_MISMATCH', /Ed25519/);
    await refuses({ ...sample('raw-rsa'), format: 'openpgp' }, 'KEY_MISMATCH');
    await refuses({ ...sample('openpgp-rsa'), format: 'raw' }, 'KEY_MISMATCH');
  });
});

describe('which keys are trusted', () => {
  it('takes several, of any formats', async () => {
    const distinct = samples.filter(({ name }) => !['minisign-legacy', 'tauri'].includes(name));
    const keys = distinct.map(({ options }) => options.key);
    for (const { options } of distinct) {
      const { fingerprint } = await verifyFile(app, options);
      expect(await verifyFile(app, { ...options, key: keys })).toMatchObject({ fingerprint });
    }
  });

  it.each([
    ['raw-rsa', 'raw-ed25519'],
    ['ssh-rsa', 'ssh-ecdsa'],
    ['openpgp-rsa', 'openpgp-ed25519'],
    ['signify', 'minisign'],
  ])('reads %s and %s from one file', async (...names) => {
    const key = Buffer.concat(names.map((name) => sample(name).key));
    for (const name of names)
      expect((await verifyFile(app, { ...sample(name), key })).size).toBe(26);
  });

  it.each([
    ['minisign', 'ssh-rsa'],
    ['ssh-rsa', 'raw-rsa'],
    ['raw-rsa', 'openpgp-rsa'],
    ['openpgp-rsa', 'signify'],
  ])('does not drop %s or %s from one file in silence', async (...names) => {
    const key = Buffer.concat(names.map((name) => sample(name).key));
    await refuses({ ...sample(names[0]), key }, 'INVALID_KEY', /each kind in a file of its own/);
  });

  it('needs one, even if a key lies beside the file or inside the signature', async () => {
    const { key, signature } = sample('ssh-ed25519');
    const files = { app: read('app.bin'), 'app.sig': signature, 'app.pub': key };
    const path = join(scratch(files), 'app');
    await refuses({}, 'INVALID_VALUE', /no key/, path);
    await refuses({ keys: [] }, 'INVALID_VALUE', /no key/, path);
    await refuses({ key: read('ssh-rsa.pub') }, 'WRONG_KEY', /SHA256:.*SHA256:/, path);
  });

  it('does not let a file named like a pinned key stand in for it', () => {
    const pinned = 'ab'.repeat(31).concat('03');
    const cwd = scratch({ [pinned]: read('raw-ed25519.pub') });
    const args = ['verify', app, '-s', fixture('raw-ed25519.sig'), '-k'];
    expect(cli([...args, `./${pinned}`], { cwd }).status).toBe(0);
    expect(cli([...args, pinned], { cwd }).status).toBe(1);
  });

  it('refuses an all-zero key in every form', async () => {
    const zeros = Buffer.alloc(32);
    const line = Buffer.concat([Buffer.from('Ed12345678'), zeros]).toString('base64');
    const ssh = Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), zeros]);
    for (const key of [
      zeros,
      zeros.toString('base64'),
      `untrusted comment: minisign\n${line}`,
      `ssh-ed25519 ${ssh.toString('base64')}`,
    ]) {
      await refuses({ key, signature: Buffer.alloc(64) }, 'UNSAFE_KEY');
    }
  });

  it('takes paths, text, bytes and key objects', async () => {
    const [path, pem] = [fixture('raw-ed25519.pub'), text('raw-ed25519.pub')];
    const object = createPublicKey(pem);
    const der = object.export({ type: 'spki', format: 'der' });
    const fingerprint = `sha256:${createHash('sha256').update(der).digest('hex')}`;
    const raw = der.subarray(12);
    for (const key of [
      ...[path, pathToFileURL(path), { path }, { key: path, format: 'raw' }],
      ...[pem, pem.replaceAll('\n', '\\n'), btoa(pem), { key: pem, format: 'pem' }],
      ...[der, der.toString('base64'), raw, raw.toString('base64'), raw.toString('hex')],
      ...[object, object.export({ format: 'jwk' }), loadPublicKey(pem)],
    ]) {
      expect(await verifyFile(app, { ...sample('raw-ed25519'), key })).toMatchObject({
        fingerprint,
      });
    }
  });

  it.each(['minisign', 'openpgp-rsa'])(
    'takes a %s key from one line of the environment',
    async (name) => {
      const key = text(`${name}.pub`).replaceAll('\n', '\\n');
      expect((await verifyFile(app, { ...sample(name), key })).size).toBe(26);
    },
  );

  it('says that an OpenPGP key has lost its first line', () =>
    refuses({ key: text('openpgp-rsa.pub').slice(20) }, 'INVALID_KEY', /damaged.*BEGIN PGP/));

  it('refuses Ed448, which cannot be streamed', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('ed448');
    await refuses(
      { key: publicKey, signature: sign(null, read('app.bin'), privateKey) },
      'KEY_MISMATCH',
    );
  });
});

describe('allowed_signers', () => {
  const { signature } = sample('ssh-ed25519');
  const line = (prefix) => ({
    key: `# team\n${prefix} ${text('ssh-ed25519.pub')}`,
    signature,
    now,
  });

  it('honours namespaces and dates', async () => {
    const limits = 'a@b namespaces="git,file",valid-after="20250101",valid-before="202506010001Z"';
    expect((await verifyFile(app, line(limits))).format).toBe('ssh');
    await refuses(line('a@b namespaces="git"'), 'WRONG_NAMESPACE');
    await refuses(line('namespaces="git"'), 'WRONG_NAMESPACE');
    await refuses(line('a@b namespaces="git\\nx"'), 'WRONG_NAMESPACE');
    await refuses(line('a@b valid-before="20250531Z"'), 'EXPIRED', /expired/);
    await refuses(line('a@b valid-after="20250602Z"'), 'EXPIRED', /not valid until/);
  });

  it("passes over a team's authorities and security keys, and trusts neither", async () => {
    const others = `*@b cert-authority ${text('ssh-rsa.pub')}c@b sk-ssh-ed25519@openssh.com AAAAGnNr\n`;
    const key = others + line('a@b').key;
    expect((await verifyFile(app, { key, signature })).format).toBe('ssh');
    await refuses({ ...sample('ssh-rsa'), key }, 'WRONG_KEY');
    await refuses({ key: `@revoked ${key}`, signature }, 'INVALID_KEY', /@revoked/);
  });

  it('does not shed its limits under another format', async () => {
    await refuses({ ...line('a@b valid-before="20200101"'), format: 'raw' }, 'KEY_MISMATCH', /ssh/);
    await refuses({ ...line('a@b'), format: 'raw' }, 'WRONG_FORMAT');
  });

  it.each([
    'a@b cert-authority',
    '@revoked *',
    'a@b namespaces="!file,*"',
    'a@b valid-before="soon"',
    'a@b namespaces="git",NAMESPACES="file"',
    'a@b valid-before="20200101",valid-before="20990101"',
    '#',
  ])('does not trust a key behind %s', (prefix) => refuses(line(prefix), 'INVALID_KEY'));
});

describe('files as people save them', () => {
  const utf16 = (content) => Buffer.from(`\ufeff${content}`, 'utf16le');
  const savings = {
    CRLF: (content) => Buffer.from(content.replaceAll('\n', '\r\n')),
    'a BOM': (content) => Buffer.from(`\ufeff${content}`),
    'UTF-16LE and CRLF': (content) => utf16(content.replaceAll('\n', '\r\n')),
    'UTF-16BE': (content) => utf16(content).swap16(),
  };
  const isText = (bytes) => !String(bytes).includes('\ufffd');

  it.each(Object.entries(savings))(
    'reads keys, signatures and signed lists with %s',
    async (_, save) => {
      const resave = (bytes) => (isText(bytes) ? save(String(bytes)) : bytes);
      for (const { options } of samples) {
        const resaved = {
          ...options,
          key: resave(options.key),
          signature: resave(options.signature),
        };
        expect(await verifyFile(app, resaved)).toEqual(await verifyFile(app, options));
      }
      for (const [list, key] of [
        ['signify-list.sig', 'signify.pub'],
        ['openpgp-list.asc', 'openpgp-ed25519.pub'],
      ]) {
        expect(
          (await verifyFile(app, { key: read(key), checksums: save(text(list)), now })).size,
        ).toBe(26);
      }
    },
  );
});

itWith({ programs: ['ssh-keygen'] }, 'reads the keys of RFC 4716', async () => {
  const { sh } = workshop({});
  const names = ['ssh-ed25519', 'ssh-ecdsa', 'ssh-rsa'];
  const blocks = names.map((name) => sh(`ssh-keygen -e -f '${fixture(`${name}.pub`)}'`));
  for (const [i, name] of names.entries()) {
    const block = blocks[i];
    const wanted = await verifyFile(app, sample(name));
    for (const key of [
      block,
      blocks.join(''),
      block.replaceAll('\n', '\r'),
      block.replaceAll('\n', '\\n'),
      block.replace(/Comment.*/, 'Subject: a\nComment: "HOST\\tom, who has \\\nno colon here"'),
      Buffer.from(`\ufeff${block.replaceAll('\n', '\r\n')}`, 'utf16le'),
    ]) {
      expect(await verifyFile(app, { ...sample(name), key })).toEqual(wanted);
    }
    expect(loadPublicKey(block).equals(loadPublicKey(text(`${name}.pub`)))).toBe(true);
  }
  const [block, other] = blocks;
  const options = sample('ssh-ed25519');
  const commented = other.replace(/Comment.*/, `Comment: ${text('ssh-ed25519.pub').trim()}`);
  await refuses({ ...options, key: commented }, 'WRONG_KEY');
  await refuses({ ...options, key: `@revoked ${block}` }, 'INVALID_KEY', /line of its own/);
  await refuses({ ...options, key: block.replace(/---- END.*/, '') }, 'INVALID_KEY', /no END/);
  await refuses({ ...options, key: block + text('cosign.pub') }, 'INVALID_KEY', /each kind/);
});

describe("a file of several of Sparkle's or Tauri's keys", () => {
  const bare = (key) => createPublicKey(key).export({ type: 'spki', format: 'der' }).subarray(-32);
  const stranger = bare(generateKeyPairSync('ed25519').privateKey);
  const sparkle = [bare(text('raw-ed25519.pub')), stranger].map((key) => key.toString('base64'));
  const line = Buffer.concat([Buffer.from('Ed12345678'), stranger]).toString('base64');
  // A shorter comment leaves padding, which then stands in the middle of the file.
  const tauri = [String(sample('tauri').key), btoa(`untrusted comment: a\n${line}\n`)];
  const inBothOrders = (keys, separators) =>
    separators.flatMap((between) => [keys.join(between), keys.toReversed().join(between)]);

  it.each([
    ['raw-ed25519', inBothOrders(sparkle, ['\n', '\r\n\r\n', '\n# the old key\n'])],
    ['tauri', inBothOrders(tauri, ['', '\n', '\r\n\r\n', '\n# the old key\n'])],
  ])('trusts each: %s', async (name, files) => {
    const wanted = await verifyFile(app, sample(name));
    for (const key of files) {
      expect(await verifyFile(app, { ...sample(name), key: fileWith(key) })).toEqual(wanted);
    }
  });

  it('passes over none in silence', async () => {
    const options = sample('tauri');
    for (const key of inBothOrders([tauri[0], sparkle[0]], ['\n'])) {
      await refuses({ ...options, key }, 'INVALID_KEY', /Tauri and Sparkle keys/);
    }
    const cut = `${tauri[0]}\n${tauri[1].slice(0, -8)}`;
    await refuses({ ...options, key: cut }, 'INVALID_KEY', /one of the Tauri keys/);
  });
});

it("reads an RSA key in .NET's XML", async () => {
  const { n, e } = createPublicKey(text('raw-rsa.pub')).export({ format: 'jwk' });
  const base64 = (digits) => Buffer.from(digits, 'base64url').toString('base64');
  const key = `<RSAKeyValue><Modulus>${base64(n)}</Modulus><Exponent>${base64(e)}</Exponent></RSAKeyValue>`;
  const options = sample('raw-rsa');
  expect(await verifyFile(app, { ...options, key })).toEqual(await verifyFile(app, options));
  const declared = `<?xml version="1.0"?>\r\n${key.replace('>', ' xmlns="a">\r\n')}\r\n`;
  expect((await verifyFile(app, { ...options, key: declared })).format).toBe('raw');
  for (const changed of [
    key + key,
    key.slice(0, 100),
    key.replace(/<Modulus>.*<\/Modulus>/, '<!-- $& -->'),
    key.replace('<Exponent>', '<Modulus>AQAB</Modulus>$&'),
    `<a><!-- ${key} --></a>`,
  ]) {
    await refuses({ ...options, key: changed }, 'INVALID_KEY', /\.NET's XML/);
  }
  await refuses({ ...options, key: `# ${key}\n${text('cosign.pub')}` }, 'WRONG_KEY');
});

itWith({ programs: ['openssl', 'ssh-keygen'] }, 'trusts no key in a comment', async () => {
  const { sh, at } = workshop({});
  const oneLine = (name) => text(name).replaceAll('\n', ' ').trim();
  const [pem, ssh] = [oneLine('raw-ed25519.pub'), oneLine('ssh-ed25519.pub')];
  const sparkle = generateKeyPairSync('ed25519')
    .publicKey.export({ type: 'spki', format: 'der' })
    .toString('base64', 12);
  await refuses(
    { ...sample('raw-ed25519'), key: `# ${pem}\n# ${pem}\n${sparkle}\n` },
    'BAD_SIGNATURE',
  );
  const block = sh(`ssh-keygen -e -f '${fixture('ssh-ed25519.pub')}' | sed 's/^/# /'`);
  await refuses({ ...sample('ssh-ed25519'), key: block + text('ssh-rsa.pub') }, 'WRONG_KEY');
  sh(`openssl req -x509 -newkey ed25519 -nodes -keyout key -subj /CN=a -outform DER -out cert \
    -addext 'nsComment=${pem} ${pem} ${ssh} .'`);
  await refuses({ ...sample('raw-ed25519'), key: at('cert') }, 'BAD_SIGNATURE');
  await refuses({ ...sample('ssh-ed25519'), key: at('cert') }, 'WRONG_FORMAT');
});

describe("the hash that a key's bundle states", () => {
  const bundleOf = (namedCurve, hash, algorithm) => {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve });
    const signature = sign(hash, read('app.bin'), privateKey).toString('base64');
    const messageSignature = { messageDigest: { algorithm }, signature };
    return { key: publicKey, signature: JSON.stringify({ mediaType: 'a', messageSignature }) };
  };

  it.each([
    ['P-384', 'sha384', 'SHA2_384'],
    ['P-521', 'sha512', 'SHA2_512'],
    ['P-384', 'sha256', 'SHA2_256'],
  ])('counts for %s and %s, unless the caller names another', async (curve, hash, stated) => {
    const options = bundleOf(curve, hash, stated);
    expect((await verifyFile(app, options)).format).toBe('raw');
    await refuses({ ...options, algorithm: 'sha3-256' }, 'BAD_SIGNATURE', /not signed with sha3/);
  });

  it('is never a weak one', () => refuses(bundleOf('P-256', 'sha1', 'SHA1'), 'BAD_SIGNATURE'));
});
