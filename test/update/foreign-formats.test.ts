// Formats that are not read are named wherever they turn up, and never called damaged.
import { generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { loadPublicKey } from 'hashwright';
import { verifyFile } from 'hashwright/update';
import * as jose from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { identify } from '../../dist/update/identify.js';
import { coded, seeded } from '../support/data.js';
import { describeWith, itWith } from '../support/needs.js';
import { cli, run } from '../support/processes.js';
import { app, fileWith, read, sample, samples, text, workshop } from './support.js';

const raw = sample('raw-rsa');

async function expectNamed(document, pattern) {
  const named = (code) => coded(code, pattern);
  for (const { options } of samples) {
    await expect(verifyFile(app, { ...options, signature: Buffer.from(document) })).rejects.toThrow(
      named('WRONG_FORMAT'),
    );
  }
  const path = fileWith(document);
  await expect(verifyFile(app, { ...raw, key: path })).rejects.toThrow(named('INVALID_KEY'));
  await expect(verifyFile(path, { key: raw.key })).rejects.toThrow(named('NO_SIGNATURE'));
  await expect(verifyFile(app, { key: read('signify.pub'), checksums: path })).rejects.toThrow(
    named('NO_SIGNATURE'),
  );
}

/** As Windows' tools would save it. */
const resaved = (document) => [
  document,
  `\ufeff\r\n${document.replaceAll('\n', '\r\n')}\r\n`,
  Buffer.from(`\ufeff${document}`, 'utf16le'),
];

describeWith({ programs: ['openssl'] }, 'what openssl writes', () => {
  const cms = 'openssl cms -sign -binary -in app -signer cert -inkey key';
  const outputs = [
    [`${cms} -outform DER`, /CMS \(PKCS#7\) signature.*openssl cms -verify/],
    [`${cms} -outform PEM`, /CMS \(PKCS#7\) signature/],
    [`${cms} -outform DER | base64`, /CMS \(PKCS#7\) signature/],
    [`${cms} -outform DER -nodetach -stream`, /CMS \(PKCS#7\) signature/],
    [`${cms} -from a@example.com -subject Release`, /CMS message in S\/MIME/],
    ['openssl crl2pkcs7 -nocrl -certfile cert', /bundle of certificates.*-print_certs/],
    ['cat query', /request for an RFC 3161 timestamp/],
    ['openssl ts -reply -config tsa.cnf -queryfile query', /is an RFC 3161.*ts -verify/],
    ['openssl ts -reply -config tsa.cnf -queryfile query -token_out', /is an RFC 3161/],
    ['openssl pkcs12 -export -in cert -inkey key -passout pass:a', /PKCS#12.*openssl pkcs12/],
  ];
  let made = [];

  beforeAll(() => {
    const { sh, at } = workshop({
      app: read('app.bin'),
      serial: '01\n',
      'tsa.cnf': `[tsa]\ndefault_tsa = a\n[a]\nserial = serial\nsigner_cert = cert\nsigner_key = key
signer_digest = sha256\ndefault_policy = 1.2.3\ndigests = sha256\n`,
    });
    sh(`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert \
        -subj /CN=a -addext extendedKeyUsage=critical,timeStamping
      openssl ts -query -data app -sha256 -out query
      ${outputs.map(([command], i) => `${command} > ${i}`).join('\n')}`);
    made = outputs.map((_, i) => readFileSync(at(`${i}`)));
  });

  it.each(outputs.map((row, i) => [...row, i]))('%s', (_, pattern, i) =>
    expectNamed(made[i], pattern),
  );
});

itWith({ programs: ['node24'] }, 'post-quantum keys, as a later Node writes them', async () => {
  const { stdout, stderr } = run('node24', [
    '-p',
    `JSON.stringify(['ml-dsa-44', 'ml-dsa-65', 'ml-dsa-87', 'slh-dsa-sha2-128f'].map((type) => {
      const { publicKey, privateKey } = crypto.generateKeyPairSync(type);
      const jwk = type.startsWith('ml') ? [JSON.stringify(publicKey.export({ format: 'jwk' }))] : [];
      return [type, publicKey.export({ type: 'spki', format: 'pem' }),
        privateKey.export({ type: 'pkcs8', format: 'pem' }), ...jwk];
    }))`,
  ]);
  expect(stderr).toBe('');
  for (const [type, pem, ...others] of JSON.parse(stdout)) {
    const pattern = new RegExp(`an ${type.replace(/-sha2.*/, '').toUpperCase()} key.*OpenSSL 3.5`);
    const der = Buffer.from(pem.replace(/-.*-/g, ''), 'base64');
    for (const form of [pem, der, ...others]) await expectNamed(form, pattern);
    expect(() => loadPublicKey(pem)).toThrow(coded('INVALID_KEY', pattern));
  }
});

describe('text formats', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const header = { alg: 'EdDSA' };
  const payload = new Uint8Array(read('app.bin'));
  const jws = await new jose.CompactSign(payload).setProtectedHeader(header).sign(privateKey);
  const general = new jose.GeneralSign(payload);
  general.addSignature(privateKey).setProtectedHeader(header);
  const json = (value) => JSON.stringify(value, null, 1);
  const signatures = [{ keyid: 'ab', sig: randomBytes(64).toString('hex') }];
  const keyval = { public: text('cosign.pub') };
  const update = { signature: String(sample('tauri').signature), url: 'https://example.com/a' };

  it.each([
    ['a compact JWS', jws, /JSON Web Signature.*jose/],
    ['a detached JWS', jws.replace(/\..*\./, '..'), /JSON Web Signature/],
    ['a JWS in JSON', json(await general.sign()), /JSON Web Signature/],
    [
      "TUF's root, whose key is not taken for a trusted one",
      json({ signatures, signed: { _type: 'root', keys: { ab: { keytype: 'ecdsa', keyval } } } }),
      /root metadata of a TUF repository.*tuf-js/,
    ],
    ["TUF's targets", json({ signed: { _type: 'Targets' }, signatures }), /targets metadata/],
    ['DSSE', json({ payload: 'e30=', payloadType: 'a', signatures }), /DSSE.*slsa-verifier/],
    [
      'a signed note',
      `go.sum database tree\n12\n${'A'.repeat(43)}=\n\n— sum.example.com ${'B'.repeat(91)}=\n`,
      /Go's signed notes.*sumdb\/note/,
    ],
    ["a note's key", `sum.example.com+0123abcd+Ac${'4'.repeat(42)}\n`, /key for Go's signed notes/],
    ["Tauri's feed", json({ version: '1', platforms: { linux: update } }), /Tauri's.*"signature"/],
    ["Tauri's server", json({ status: 'new', ...update }), /feed for Tauri's/],
    [
      'an appcast',
      '<?xml version="1.0"?>\n<!-- a -->\n<rss xmlns:sparkle="http://www.andymatuschak.org/xml-namespaces/sparkle"/>',
      /Sparkle's.*edSignature/,
    ],
    [
      'latest.yml',
      `version: 1.0.0\nfiles:\n  - url: a.exe\n    sha512: ${'A'.repeat(86)}==\n`,
      /electron-builder's.*hashwright check/,
    ],
  ])('%s', async (title, document, pattern) => {
    for (const form of resaved(document)) await expectNamed(form, pattern);
    if (title === 'latest.yml') return;
    const { status, stderr } = cli(['check', '-'], { input: document });
    expect([status, stderr]).toEqual([1, expect.stringMatching(pattern)]);
    const list = Buffer.from(document);
    const signed = { key: publicKey, checksums: list, signature: sign(null, list, privateKey) };
    await expect(verifyFile(app, signed)).rejects.toThrow(coded('WRONG_FORMAT', pattern));
  });
});

it('takes no key, signature or random bytes for a foreign format', () => {
  const isForeign = (bytes) => {
    const found = identify(Buffer.from(bytes));
    return found?.kind === 'foreign' && found.onlyFor === undefined;
  };
  const documents = samples.flatMap(({ options }) => [options.key, options.signature]);
  expect([...documents, read('cosign.sigstore.json')].filter(isForeign)).toEqual([]);
  const sequence = fc.uint8Array({ maxLength: 600 }).map((bytes) => [0x30, 0x82, ...bytes]);
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), sequence), (bytes) => !isForeign(bytes)),
    seeded(500),
  );
});
