import { readFileSync } from 'node:fs';
import { verifyFile } from 'hashwright/update';
import { expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { dataPath, describeWith } from '../support/needs.js';
import { fileWith } from './support.js';

const at = (name) => dataPath('vectors/releases', name);
const refuses = (promise, code, message) => expect(promise).rejects.toThrow(coded(code, message));

describeWith({ data: ['vectors/releases'] }, 'published signatures', () => {
  it('minisign, legacy', async () => {
    const [path, key] = [at('minisign/message.txt'), at('minisign/minisign.pub')];
    await refuses(verifyFile(path, { key }), 'WRONG_FORMAT');
    expect(await verifyFile(path, { key, format: 'minisign-legacy' })).toEqual({
      format: 'minisign-legacy',
      fingerprint: 'C373193807678450',
      trustedComment: 'timestamp:1614549543\tfile:message.txt',
      size: 13,
      warnings: [],
    });
  });

  it('signify and Tauri', async () => {
    const signify = await verifyFile(at('signify/orders.txt'), {
      key: at('signify/regresskey.pub'),
    });
    expect(signify).toMatchObject({ format: 'signify', size: 16 });
    const key = readFileSync(at('tauri/update.key.pub'), 'utf8');
    const tauri = await verifyFile(at('tauri/archive.linux.tar.gz'), { key });
    expect(tauri).toMatchObject({ format: 'tauri', fingerprint: '19C316605398E058' });
  });

  // The table at the end of the README holds what upstream publishes only inside its tests.
  const published = (row) =>
    new RegExp(`^\\| ${row}.*\`(\\S+)\` \\|$`, 'm').exec(
      readFileSync(dataPath('vectors/README.md'), 'utf8'),
    )[1];

  it('Sparkle', async () => {
    const options = {
      key: published('Sparkle Ed25519 key'),
      signature: published('Its signature of `signed'),
    };
    expect((await verifyFile(at('sparkle/signed-test-file.txt'), options)).format).toBe('raw');
  });

  it('minisign, prehashed', async () => {
    const trustedComment = 'timestamp:1556193335\tfile:test';
    const signature = `untrusted comment: x\n${published('Its prehashed')}
trusted comment: ${trustedComment}\n${published('Its signature of the trusted')}\n`;
    const options = { key: published('minisign key'), signature, format: 'minisign' };
    expect(await verifyFile(fileWith('test'), options)).toMatchObject({ trustedComment });
  });

  it('Debian and Ubuntu', async () => {
    const options = { key: at('apt/trusted.gpg'), now: '2021-01-01' };
    const { content } = await verifyFile(at('apt/1.clearsigned'), options);
    expect(String(content)).toMatch(/^Origin: Debian\n/);
    await refuses(
      verifyFile(at('apt/1.clearsigned'), { ...options, now: '2028-01-01' }),
      'EXPIRED',
    );
    // The first has a DSA signature too, which is passed over.
    for (const [n, fingerprint] of [
      [2, '790BC7277767219C42C86F933B4FE6ACC0B21F32'],
      [4, '391A9AA2147192839E9DB0315EDB1B62EC4926EA'],
    ]) {
      const signature = at(`apt/${n}.signature`);
      expect(await verifyFile(at(`apt/${n}.text`), { ...options, signature })).toMatchObject({
        fingerprint,
      });
    }
    const listed = {
      ...options,
      checksums: at('apt/1.clearsigned'),
      name: 'contrib/Contents-amd64',
    };
    await refuses(
      verifyFile(fileWith(Buffer.alloc(1_356_901)), listed),
      'DIGEST_MISMATCH',
      /sha256/,
    );
  });

  it.each([
    ['v22.14.0', 'C0D6248439F1D5604AAFFB4021D900FFDB233756'],
    ['v24.11.1', '5BE8A3F6C8A5C01D106C0AD820B1A390B168D356'],
  ])('Node %s', async (version, fingerprint) => {
    const options = { key: at(`node/${fingerprint}.asc`), now: '2025-12-01' };
    const checksums = at(`node/${version}.md`);
    const [list] = /-----BEGIN PGP SIGNED.*END PGP SIGNATURE-----\n/s.exec(
      readFileSync(checksums, 'utf8'),
    );
    expect(await verifyFile(fileWith(list, 'SHASUMS256.txt.asc'), options)).toMatchObject({
      fingerprint,
    });
    const name = `node-${version}-arm64.msi`;
    const digest = new RegExp(`(\\w+)  ${name}`).exec(list)[1];
    await refuses(
      verifyFile(fileWith('x', name), { ...options, checksums }),
      'DIGEST_MISMATCH',
      new RegExp(digest),
    );
  });
});
