// However a bundle or a root is changed, the error is ours, and no other file or signer passes.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import {
  createInstance,
  identity,
  issuer,
  statementOf,
  toOlderCosign,
  verifyOffline,
} from './sigstore-instance.js';
import { fileWith, flipped } from './support.js';

const content = 'the release\n';
const [file, otherFile] = [fileWith(content), fileWith('another\n')];
const instance = createInstance();
const bundles = {
  signature: instance.sign(content),
  'timestamped attestation': instance.attest(statementOf(content), { log: 'dsse2' }),
  'older cosign': toOlderCosign(instance.sign(content)),
};

const pathsIn = (value) =>
  typeof value === 'object'
    ? Object.keys(value).flatMap((key) => [
        [key],
        ...pathsIn(value[key]).map((path) => [key, ...path]),
      ])
    : [];

function replaced(value, path, change) {
  const copy = structuredClone(value);
  const parent = path.slice(0, -1).reduce((inner, key) => inner[key], copy);
  parent[path.at(-1)] = change(parent[path.at(-1)]);
  return Buffer.from(JSON.stringify(copy));
}

const flipBit = (bit) => (old) => {
  const bytes = Buffer.from(String(old), 'base64');
  return flipped(bytes, bit % (8 * bytes.length)).toString('base64');
};
const oddValues = [undefined, null, '', 'AA==', -1, 1e21, true, [], [null], {}, { toString: 1 }];
const mutationsOf = (value) =>
  fc
    .tuple(
      fc.constantFrom(...pathsIn(value)),
      fc.oneof(
        fc.nat().map(flipBit),
        fc.constantFrom(...oddValues).map((odd) => () => odd),
      ),
    )
    .map(([path, change]) => replaced(value, path, change));

const outcome = (path, options) =>
  verifyOffline(path, { identity, issuer, trustedRoot: instance.root, ...options }).then(
    ({ identity }) => identity,
    (error) => error.code ?? error,
  );
const refused = /^ERR_HASHWRIGHT_/;
const refusedOrSame = (result) => result === identity || refused.test(result);

it.each(Object.keys(bundles))('a changed %s vouches for nothing new', (name) =>
  fc.assert(
    fc.asyncProperty(mutationsOf(bundles[name]), async (signature) => {
      expect(await outcome(file, { signature })).toSatisfy(refusedOrSame);
      expect(await outcome(otherFile, { signature })).toMatch(refused);
    }),
    seeded(40),
  ),
);

it('one changed bit in anything that is signed is refused', () => {
  const signedFields =
    /^(?:sig|signature|digest|payload|canonicalizedBody|signedEntryTimestamp|keyId|rawBytes)$/;
  const cases = Object.values(bundles).flatMap((bundle) =>
    pathsIn(bundle)
      .filter((path) => signedFields.test(path.at(-1)))
      // Rekor v2 does not sign the ID of its log. Its checkpoint names the log.
      .filter((path) => path.at(-1) !== 'keyId' || bundle.messageSignature)
      .map((path) => ({ bundle, path })),
  );
  return fc.assert(
    fc.asyncProperty(fc.constantFrom(...cases), fc.nat(), async ({ bundle, path }, bit) => {
      expect(await outcome(file, { signature: replaced(bundle, path, flipBit(bit)) })).toMatch(
        refused,
      );
    }),
    seeded(80),
  );
});

it('a changed root gives one of our errors, or the same signer', () =>
  fc.assert(
    fc.asyncProperty(mutationsOf(JSON.parse(instance.root)), async (trustedRoot) => {
      const signature = JSON.stringify(bundles['timestamped attestation']);
      expect(await outcome(file, { signature, trustedRoot })).toSatisfy(refusedOrSame);
    }),
    seeded(60),
  ));
