// What would cost the library too much is refused before it gets there, and real sizes still pass.
import { join } from 'node:path';
import { backend } from 'hashwright';
import { expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import {
  base64,
  createInstance,
  der,
  edited,
  extension,
  hex,
  identity,
  issuer,
  sequence,
  statementOf,
  usedFor,
  verifyOffline,
} from './sigstore-instance.js';
import { fileWith } from './support.js';

const content = 'the release\n';
const file = fileWith(content);
const instance = createInstance();
const signed = instance.sign(content, { stamped: true });
const trust = { identity, issuer, trustedRoot: instance.root };
const json = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
const verify = (bundle, more) =>
  verifyOffline(file, { ...trust, signature: Buffer.from(json(bundle)), ...more });
const exceeds = (bundle, what, more) =>
  expect(verify(bundle, more)).rejects.toThrow(coded('LIMIT', what));

const repeat = (times, wrap) => Array.from({ length: times }).reduce(wrap, der(5));
const withCertificate = (bytes) => edited(signed, (m) => (m.certificate.rawBytes = base64(bytes)));
const withEntry = (edit) => edited(signed, (m) => edit(m.tlogEntries[0]));
const withCheckpoint = (edit) =>
  withEntry(({ inclusionProof: { checkpoint } }) => {
    checkpoint.envelope = edit(checkpoint.envelope);
  });

/** Each OCTET STRING holds the head of another, which takes in all that follows. */
const doubling = (times) =>
  repeat(times, (rest) => Buffer.concat([der(4, der(4, rest).subarray(0, -rest.length)), rest]));

// Fourteen doublings are over the limit, and would still end if nothing refused them.
it.each(
  Object.entries({
    'doubling elements': sequence(doubling(14)),
    'the same inside an OCTET STRING': sequence(der(4, sequence(doubling(14)))),
    'many elements': sequence(...Array(2000).fill(der(5))),
    'deep elements': repeat(2000, (inner) => sequence(inner)),
  }),
)('%s are refused wherever DER is read', async (_, bytes) => {
  const rawBytes = base64(bytes);
  await exceeds(withCertificate(bytes), /a certificate in .* ASN.1/);
  const chained = edited(signed, (m, bundle) => {
    bundle.mediaType = 'application/vnd.dev.sigstore.bundle+json;version=0.2';
    m.x509CertificateChain = { certificates: [{ rawBytes }] };
    delete m.certificate;
  });
  await exceeds(chained, /a certificate in .* ASN.1/);
  const stamped = edited(signed, (m) => {
    m.timestampVerificationData.rfc3161Timestamps.push({ signedTimestamp: rawBytes });
  });
  await exceeds(stamped, /a timestamp in .* ASN.1/);
  const root = JSON.parse(instance.root);
  root.timestampAuthorities[0].certChain.certificates.push({ rawBytes });
  await exceeds(signed, /trusted root .* ASN.1/, { trustedRoot: json(root) });
});

it('so are those that appear only when version 3 has encoded the certificate again', () => {
  // The OCTET STRING holds a head that skips into the BIT STRING. It lands on zeros, until that
  // string's padded length is written two bytes shorter. Version 4 refuses the padding itself.
  const hidden = Buffer.concat([Buffer.alloc(2), doubling(14)]);
  const skip = der(4, [0x30, hidden.length + 4, 5, 4]);
  return exceeds(withCertificate(sequence(skip, [3, 0x82, 0, hidden.length], hidden)), /ASN.1/);
});

it("text that reads as overrunning elements, as in Fulcio's older extensions, passes", async () => {
  const texts = [issuer, 'push', hex(content, 'sha1'), 'release'.repeat(36), 'refs/tags/v1.2.3'];
  const older = texts.map((text, i) => extension(`1.3.6.1.4.1.57264.1.${i + 1}`, text, false));
  const newer = texts.map((_, i) =>
    extension(`1.3.6.1.4.1.57264.1.${i + 9}`, der(12, identity), false),
  );
  const bundle = instance.sign(content, { usage: [...usedFor(3, false), ...older, ...newer] });
  expect(await verify(bundle)).toMatchObject({ identity });
});

it('JSON values are counted over all lines', async () => {
  const padded = (count) => json({ ...signed, padding: Array(count).fill(0) });
  expect(await verify(padded(99_000))).toMatchObject({ identity });
  await exceeds(padded(100_000), /100000 JSON values/);
  await exceeds(`${padded(50_000)}\n${padded(50_000)}\n`, /100000 JSON values/);
  await exceeds(signed, /100000 JSON values/, { trustedRoot: padded(100_000) });
});

const [long, digits] = [base64(Buffer.alloc(16 * 1024 + 1)), '1'.repeat(21)];
it.each([
  ['rawBytes', edited(signed, (m) => (m.certificate.rawBytes = long))],
  ['signature', edited(signed, (_, b) => (b.messageSignature.signature = long))],
  ['hashes', withEntry((entry) => (entry.inclusionProof.hashes = [long]))],
  ['envelope', withCheckpoint((text) => long + text)],
  ['envelope', withCheckpoint((text) => Array(200).fill(text))],
  ['canonicalizedBody', withEntry((entry) => (entry.canonicalizedBody = 'A'.repeat(5.6e6)))],
  ['integratedTime', withEntry((entry) => (entry.integratedTime = digits))],
  ['logIndex', withEntry((entry) => (entry.inclusionProof.logIndex = [digits]))],
  ['treeSize', withCheckpoint((text) => text.replace('\n1\n', `\n${digits}\n`))],
])('a long %s is refused (%#)', (name, bundle) => exceeds(bundle, `the ${name} in`));

it('a length in place of Base64 is not allocated', () =>
  expect(verify(withEntry((entry) => (entry.canonicalizedBody = { length: 9 })))).rejects.toThrow(
    coded('DAMAGED_SIGNATURE', /malformed/),
  ));

it('a checkpoint may have 100 signatures', async () => {
  const witnessed = (count) =>
    withCheckpoint(
      (text) => text + `\u2014 witness.test ${base64(Buffer.alloc(76))}\n`.repeat(count),
    );
  expect(await verify(witnessed(99))).toMatchObject({ identity });
  await exceeds(witnessed(100), /100 signatures/);
});

it('a bill of materials of 16 MB passes, also with a number that is rounded', async () => {
  const packages = Array(130_000).fill('p'.repeat(121));
  const text = json(statementOf(content, { predicate: { size: 0, packages } }));
  const bundle = instance.attest(text.replace('"size":0', '"size":9007199254740993'));
  expect(text.length).toBeGreaterThan(16e6);
  expect((await verify(bundle)).statement.predicate.packages.length).toBe(130_000);
});

it.runIf(backend().name === 'native')('plain signatures share one digest of the file', async () => {
  const lines = `${json(instance.sign(content))}\n`.repeat(33);
  const cwd = scratch({ app: content, 'app.jsonl': lines, 'app.sigstore.jsonl': lines });
  expect(await verifyOffline(join(cwd, 'app'), trust)).toMatchObject({ identity });
});
