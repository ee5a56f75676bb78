import { generateKeyPairSync } from 'node:crypto';
import { inspect } from 'node:util';
import { verifyFile } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { cli } from '../support/processes.js';
import { app, fileWith, fixture, read, sample } from './support.js';

const options = sample('minisign');
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe('contents in place of a path', () => {
  const { privateKey } = generateKeyPairSync('ed25519');
  const mark = 'S3CR3T';
  const texts = [
    `${mark}\nsecond line\n`,
    `${mark}\0binary`,
    `the ${mark} is in the post`,
    `TOKEN=${mark}`,
    `{"d":"${mark}"}`,
    mark.repeat(2000),
    `${mark}/${'aB-_'.repeat(10)}`,
    `${mark}${'0f'.repeat(32)}  app.bin`,
    privateKey.export({ type: 'pkcs8', format: 'pem' }).replace('\n', `\n${mark}`),
  ];
  const contents = [...texts, ...[...texts, mark].map((text) => Buffer.from(text))];
  const list = { key: read('signify.pub'), checksums: fixture('signify-list.sig') };

  it.each([
    ['the file', (given) => verifyFile(given, options)],
    ['the file, with no signature', (given) => verifyFile(given, { key: options.key })],
    ['the file in a list', (given) => verifyFile(given, list)],
    ['key', (key) => verifyFile(app, { ...options, key })],
    ['key.path', (path) => verifyFile(app, { ...options, key: { path } })],
    ['signature', (signature) => verifyFile(app, { ...options, signature })],
    ['signature.path', (path) => verifyFile(app, { ...options, signature: { path } })],
    ['checksums', (checksums) => verifyFile(app, { ...list, checksums })],
  ])('are not quoted, as %s', async (_, attempt) => {
    for (const given of contents) {
      const error = await failureOf(attempt(given));
      expect(error.code).toMatch(/^E/);
      expect(inspect(error, { depth: 9 })).not.toContain(mark);
    }
  });

  it.each([[[]], [['--product', 'app']]])('are not printed by the command, with %j', (flags) => {
    const { status, stderr } = cli(['verify', texts[0], '-k', fixture('minisign.pub'), ...flags]);
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/not shown/) });
    expect(stderr).not.toContain(mark);
  });
});

describe('a path', () => {
  it.each(['InRelease', 'My App 1.0.zip', 'no/such/app.tar.gz', fixture('no such file')])(
    'that is missing is named: %s',
    (path) => expect(verifyFile(path, options)).rejects.toMatchObject({ code: 'ENOENT', path }),
  );

  it('that is a missing Buffer keeps its code', () =>
    expect(verifyFile(Buffer.from('absent'), options)).rejects.toMatchObject({ code: 'ENOENT' }));

  it('may look like contents, if the file is there', async () => {
    const path = fileWith(read('app.bin'), 'a=b {c}');
    for (const given of [path, Buffer.from(path)]) {
      expect((await verifyFile(given, options)).size).toBe(26);
    }
  });
});
