// What depends on the back end: the signature of a file that is read once, and its digests.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { backend } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { dataPath, describeWith } from '../support/needs.js';
import { runtime } from '../support/processes.js';
import {
  createInstance,
  ecKeys,
  hex,
  IN_TOTO,
  identity,
  issuer,
  preAuthEncoding,
  SLSA,
  statementOf,
  toOlderCosign,
  verifyOffline,
} from './sigstore-instance.js';
import { fileWith, flipped } from './support.js';

describeWith({ data: ['vectors/releases/sigstore'] }, 'published bundles', () => {
  const at = (name) => dataPath('vectors/releases/sigstore', name);
  const trust = {
    issuer: 'https://token.actions.githubusercontent.com',
    trustedRoot: at('trusted_root.json'),
  };
  const wheel = {
    ...trust,
    identity:
      'https://github.com/trailofbits/rfc8785.py/.github/workflows/release.yml@refs/tags/v0.1.2',
    signature: at('bundle_v3_github.whl.sigstore'),
  };
  const attested = {
    ...trust,
    identity:
      'https://github.com/github/artifact-attestations-workflows/.github/workflows/attest.yml@09b495c3f12c7881b3cc17209a327792065c1a1d',
    signature: at('reusable-workflow-attestation.sigstore.json'),
  };

  if (runtime !== 'node') {
    it('version 3 of the library is named as the cause, and not the bundle', () =>
      expect(verifyOffline(at('bundle_v3_github.whl'), wheel)).rejects.toThrow(
        coded('UNSUPPORTED', /install @sigstore\/verify@4/),
      ));
    return;
  }

  it('a signature verifies, also in the older form of cosign', async () => {
    const older = JSON.stringify(toOlderCosign(JSON.parse(readFileSync(wheel.signature, 'utf8'))));
    for (const signature of [undefined, older]) {
      expect(await verifyOffline(at('bundle_v3_github.whl'), { ...wheel, signature })).toEqual({
        format: 'sigstore',
        fingerprint: 'sha256:a68bb9531942c2de74e63657568b264c463daa91b61fe944d5b355a30e9fbb6d',
        identity: wheel.identity,
        issuer: trust.issuer,
        size: 9172,
        warnings: [],
      });
    }
  });

  it('an attestation gives its statement', async () => {
    const file = at('reusable-workflow-artifact');
    expect(await verifyOffline(file, { ...attested, predicateType: SLSA })).toMatchObject({
      identity: attested.identity,
      predicateType: SLSA,
      statement: { subject: [{ digest: { sha256: hex(readFileSync(file)) } }] },
    });
  });

  it.each([
    ['bundle_v3_github.whl', wheel],
    ['reusable-workflow-artifact', attested],
  ])('%s is refused when changed, or under another name or root', async (name, options) => {
    const changed = fileWith(flipped(readFileSync(at(name)), 999));
    await expect(verifyOffline(changed, options)).rejects.toThrow(coded('BAD_SIGNATURE'));
    for (const [change, error] of [
      [{ identity: options.identity.slice(0, -1) }, coded('WRONG_IDENTITY', options.identity)],
      [{ issuer: 'https://accounts.google.com' }, coded('WRONG_IDENTITY', trust.issuer)],
      [{ trustedRoot: createInstance().root }, coded('UNTRUSTED_BUNDLE')],
    ]) {
      await expect(verifyOffline(at(name), { ...options, ...change })).rejects.toThrow(error);
    }
  });
});

describe.runIf(runtime === 'node')('minted bundles', () => {
  const content = pattern(3 * 2 ** 20 + 1);
  const [file, changed] = [fileWith(content), fileWith(flipped(content, 8 * content.length - 1))];
  const instance = createInstance();
  const verify = (path, bundle, more = {}) =>
    verifyOffline(path, {
      identity,
      issuer,
      trustedRoot: instance.root,
      signature: JSON.stringify(bundle),
      ...more,
    });
  const hasRsa = backend().name !== 'js';
  const rsaKeys = (modulusLength) => generateKeyPairSync('rsa', { modulusLength });

  it.each([
    ['P-256', 'sha256'],
    ['P-384', 'sha384'],
    ['P-384', 'sha256'],
    ['P-521', 'sha512'],
    ...(hasRsa ? [['RSA', 'sha256']] : []),
  ])('%s signs and attests a large file with %s', async (type, algorithm) => {
    const options = { keys: type === 'RSA' ? rsaKeys(2048) : ecKeys(type), algorithm };
    const bundles = [
      instance.sign(content, options),
      instance.attest(statementOf(content), options),
    ];
    for (const bundle of bundles) {
      expect(await verify(file, bundle)).toMatchObject({ identity, size: content.length });
      await expect(verify(changed, bundle)).rejects.toThrow(coded('BAD_SIGNATURE', /has changed/));
    }
  });

  it('reads Ed25519 in an attestation, and names it in a signature', async () => {
    const options = { keys: generateKeyPairSync('ed25519'), algorithm: null };
    const attestation = instance.attest(statementOf(content), options);
    expect(await verify(file, attestation)).toMatchObject({ identity });
    await expect(verify(file, instance.sign(content, options))).rejects.toThrow(
      coded('UNSUPPORTED', /Ed25519ph/),
    );
  });

  it("refuses a logged signature by another key than the certificate's", async () => {
    const options = { signedBy: ecKeys() };
    const bundles = [
      instance.sign(content, options),
      instance.attest(statementOf(content), options),
    ];
    for (const bundle of bundles) {
      await expect(verify(file, bundle)).rejects.toThrow(coded('BAD_SIGNATURE', /certificate/));
      const error = await verify(file, bundle, { identity: 'other' }).catch((e) => e);
      expect(error.message).toMatch(/was not signed with|holds a certificate for/);
    }
  });

  it.runIf(hasRsa)('takes a weak key only with allowWeak', async () => {
    const bundle = instance.sign(content, { keys: rsaKeys(1024) });
    await expect(verify(file, bundle)).rejects.toThrow(coded('WEAK_ALGORITHM', /1024/));
    expect(await verify(file, bundle, { allowWeak: true })).toMatchObject({ identity });
  });

  it('compares each strong digest that in-toto names', async () => {
    const names = ['sha224', 'sha384', 'sha512', 'sha512_256', 'sha3_256', 'sha3_512'];
    for (const name of names) {
      const subject = [{ digest: { [name]: hex('abc', name.replace('_', '-')).toUpperCase() } }];
      const bundle = instance.attest(statementOf('', { subject }));
      expect(await verify(fileWith('abc'), bundle)).toMatchObject({ size: 3 });
      await expect(verify(fileWith('abd'), bundle)).rejects.toThrow(coded('BAD_SIGNATURE'));
    }
  });

  it('does not take an attestation for the signature of its own text', async () => {
    const text = preAuthEncoding(IN_TOTO, JSON.stringify(statementOf(content)));
    await expect(verify(fileWith(text), instance.sign(text))).rejects.toThrow(
      coded('RESERVED_CONTENT'),
    );
  });
});
