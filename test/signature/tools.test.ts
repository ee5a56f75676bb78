import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadPublicKey, readPrivateKey, readPublicKey, Signature, sign, verify } from 'hashwright';
import { expect, it } from 'vitest';
import { coded, pattern, scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { run } from '../support/processes.js';
import { pair } from './support.js';

const message = pattern(300_000);

function workspace(files) {
  const cwd = scratch(files);
  const tool = (program, command) => {
    const result = run(program, command.split(' '), { cwd });
    expect(result.status, result.stderr).toBe(0);
    return result.bytes;
  };
  return { path: (name) => join(cwd, name), tool };
}

describeWith({ programs: ['openssl'] }, 'with the openssl command', () => {
  it.each([
    ['rsa', 'sha256', {}, ''],
    ['rsa', 'sha3-384', {}, ''],
    ['rsa', 'sha256', { padding: 'pss' }, ' -pkeyopt rsa_padding_mode:pss'],
    ['dsa', 'sha256', {}, ''],
    ['p256', 'sha1', {}, ''],
    ['p521', 'sha512', {}, ''],
    ['ed25519', null, {}, ''],
    ['ed448', null, {}, ''],
  ])('%s signatures with %s and %j pass both ways', async (name, algorithm, options, flags) => {
    const { publicPem, privatePem } = pair(name);
    const { path, tool } = workspace({ message, public: publicPem, private: privatePem });
    const common = `-rawin -in message${algorithm ? ` -digest ${algorithm}` : ''}${flags}`;

    const signature = tool('openssl', `pkeyutl -sign -inkey private ${common}`);
    const key = await readPublicKey(path('public'));
    const check = new Signature(algorithm, { key, signature, ...options });
    expect((await check.updateFile(path('message'))).verify()).toBe(true);

    writeFileSync(
      path('ours'),
      sign(algorithm, message, await readPrivateKey(path('private')), options),
    );
    const output = tool('openssl', `pkeyutl -verify -pubin -inkey public -sigfile ours ${common}`);
    expect(String(output)).toMatch(/Verified Successfully/);
  });

  it.each(['named_curve', 'explicit'])('reads a key after its %s parameters', async (form) => {
    const { path, tool } = workspace({ message });
    tool('openssl', `ecparam -genkey -name prime256v1 -param_enc ${form} -out private`);
    const key = await readPrivateKey(path('private'));
    const named = tool('openssl', 'ec -in private -pubout -param_enc named_curve');
    expect(key.publicKey.toPem()).toBe(String(named));
    expect(verify('sha256', message, named, sign('sha256', message, key))).toBe(true);
  });
});

describeWith({ programs: ['ssh-keygen'] }, 'OpenSSH public lines', () => {
  it.each(['rsa', 'p256', 'p384', 'p521'])('hold the %s key that ssh-keygen converted', (name) => {
    const { tool } = workspace({ public: pair(name).publicPem });
    const line = String(tool('ssh-keygen', '-i -m PKCS8 -f public')).trim();
    const forms = [
      line,
      `# old: ${line}\r\n${line} me@host\r\n`,
      `me@host namespaces="file" ${line}`,
    ];
    for (const form of forms) expect(loadPublicKey(form).toSpki()).toEqual(pair(name).spki);
    expect(() => loadPublicKey(line.slice(0, -8))).toThrow(coded('INVALID_KEY', /cut off/));
    expect(() => loadPublicKey(`${line}\n${line}`)).toThrow(coded('INVALID_KEY', /2 OpenSSH keys/));
    expect(() => loadPublicKey(`@revoked * ${line}`)).toThrow(coded('INVALID_KEY', /revoked/));
    expect(() => loadPublicKey(line.replace(/^\S+/, 'ssh-dss'))).toThrow(
      coded('INVALID_KEY', /another type/),
    );
  });

  it('hold an Ed25519 key', async () => {
    const { path, tool } = workspace({});
    tool('ssh-keygen', '-q -t ed25519 -a 1 -N passphrase -f id');
    const blob = Buffer.from(readFileSync(path('id.pub'), 'utf8').split(' ')[1], 'base64');
    expect((await readPublicKey(path('id.pub'))).toRaw()).toEqual(blob.subarray(-32));
  });
});
