import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { resolvePolicy } from '../../dist/update/policy.js';
import { resolveSigstore } from '../../dist/update/sigstore/options.js';
import { sigstoreVerifier } from '../../dist/update/sigstore/verifier.js';
import { coded, scratch } from '../support/data.js';
import { root } from '../support/needs.js';
import { run } from '../support/processes.js';
import {
  base64,
  commandOffline,
  createInstance,
  der,
  edited,
  extension,
  hex,
  identity,
  issuer,
  SIGNED_AT,
  SLSA,
  sequence,
  startMirror,
  statementOf,
  toOlderCosign,
  usedFor,
  verifyOffline,
} from './sigstore-instance.js';
import { fileWith } from './support.js';

const content = 'the release\n';
const file = fileWith(content);
const instance = createInstance();
const trust = { identity, issuer, trustedRoot: instance.root };
const statement = statementOf(content);
const [signed, attested] = [instance.sign(content), instance.attest(statement)];
const json = (value) => JSON.stringify(value);
const lines = (...values) => values.map((value) => `${json(value)}\n`).join('');
const toBytes = (value) =>
  Buffer.from(typeof value === 'string' || Buffer.isBuffer(value) ? value : json(value));
const verify = (bundle, more = {}) =>
  verifyOffline(file, { ...trust, signature: toBytes(bundle), ...more });
const passes = async (bundle, more) => expect((await verify(bundle, more)).format).toBe('sigstore');
const fails = (bundle, error, more) => expect(verify(bundle, more)).rejects.toThrow(error);

const withKey = edited(attested, (material) => {
  delete material.certificate;
  material.publicKey = { hint: 'SHA256:registry' };
});

describe('identity', () => {
  it.each([
    identity.slice(0, -1),
    identity.slice(1),
    `${identity}0`,
    `${identity}\n`,
    identity.toUpperCase(),
    identity.replace('v1', 'v.'),
    '.*',
  ])('%j is another one', (other) =>
    fails(
      attested,
      coded('WRONG_IDENTITY', `was signed by '${identity}' of the issuer '${issuer}'`),
      {
        identity: other,
      },
    ),
  );

  it.each([`${issuer}/`, issuer.slice(0, -1), issuer.toUpperCase(), '.*'])(
    '%j is another issuer',
    (other) => fails(signed, coded('WRONG_IDENTITY', /only the issuer/), { issuer: other }),
  );

  it.each([
    ['a@b.test', 'a@b\\.test', true],
    ['a@b.test', 'x|a@b|a@b.test', true],
    ['a@b.test', /A@.*/giy, true],
    ['a@b.test', 'a@b', false],
    ['a@b.test', 'b.test', false],
    ['a@b.test', '^a|test$', false],
    ['a@b.test\n', 'a@b.test', false],
    ['x\na@b.test', /^a@b.test$/m, false],
  ])('%j against the pattern %s is %s', async (name, identityRegexp, isMatch) => {
    const bundle = instance.sign(content, { name, kind: 'email' });
    const options = { identity: undefined, identityRegexp };
    if (isMatch) expect((await verify(bundle, options)).identity).toBe(name);
    else await fails(bundle, coded('WRONG_IDENTITY', /^[^\n]*whole matches of/), options);
  });

  it('may be a user name', () => passes(instance.sign(content, { kind: 'username' })));

  it('must be in the certificate as it is read', async () => {
    // Without their top bits, the bytes of U+1C31 spell a01.
    const bundle = (options) => instance.sign(content, options);
    const error = coded('WRONG_IDENTITY', /names no/);
    await fails(bundle({ name: '\u1c31' }), error, { identity: 'a01' });
    await fails(bundle({ from: '\u1c31' }), error, { issuer: 'a01' });
    await fails(bundle({ name: '\u1c31', secondName: 'a01' }), error, { identity: 'a01' });
    await fails(bundle({ from: '' }), error);
    await passes(bundle({ secondName: '\u1c31' }));
  });

  it('is not named from a bundle that does not verify', async () => {
    const error = await verify(createInstance().sign(content, { name: 'mallory' })).catch((e) => e);
    expect(error).toEqual(coded('UNTRUSTED_BUNDLE'));
    expect(error.message).not.toContain('mallory');
  });
});

describe('options', () => {
  const mirror = {
    trustedRoot: undefined,
    tufMirror: 'http://127.0.0.1:1',
    tufRoot: 'r',
    tufCache: 'c',
  };

  // Not through verifyFile, where a check that failed would let some of these fetch a root.
  it.each([
    [{ identity: undefined }, /give identity or identityRegexp, and also issuer/],
    [{ issuer: undefined }, /also issuer/],
    [{ identity: undefined, issuer: undefined }, /also issuer/],
    [{ identityRegexp: '.*' }, /not both/],
    [{ identity: '' }, /identity must not be empty/],
    [{ trustedRoot: '' }, /trustedRoot must not be empty/],
    [{ predicateType: '' }, /predicateType must not be empty/],
    [{ identity: undefined, identityRegexp: 'x)|(.*' }, /identityRegexp is not valid/],
    [{ tufCache: 'c' }, /leave out trustedRoot/],
    [{ ...mirror, tufRoot: undefined }, /needs all of/],
    [{ ...mirror, tufMirror: undefined }, /needs all of/],
    [{ ...mirror, tufMirror: 'file:///mirror' }, /HTTP/],
    [{ ...mirror, tufMirror: 'http://me:secret@127.0.0.1' }, /no user/],
  ])('%j is refused', (change, message) => {
    expect(() => resolveSigstore({ ...trust, ...change })).toThrow(coded('INVALID_VALUE', message));
  });

  it.each([{ identity: /a/ }, { issuer: null }, { trustedRoot: {} }, { identityRegexp: ['a'] }])(
    '%o has the wrong type',
    (change) =>
      expect(() => resolveSigstore({ ...trust, ...change })).toThrow(coded('INVALID_TYPE')),
  );

  it('predicateType accepts nothing else', async () => {
    await passes(attested, { predicateType: SLSA });
    const predicateType = SLSA.slice(0, -1);
    await fails(attested, coded('WRONG_PREDICATE', /attests '.*v1'/), { predicateType });
    await fails(signed, coded('WRONG_PREDICATE', /plain signature/), { predicateType: SLSA });
  });

  it('checksums, now and copyTo work on a signed list', async () => {
    const list = `Valid-Until: Sat, 01 Jan 2050 00:00:00 UTC\nSHA256:\n ${hex(content)} 12 app\n`;
    const cwd = scratch({
      app: content,
      bad: 'the relapse\n',
      list,
      'list.sigstore.json': json(instance.sign(list)),
    });
    const options = {
      ...trust,
      checksums: join(cwd, 'list'),
      name: 'app',
      copyTo: join(cwd, 'copy'),
    };
    await expect(verifyOffline(join(cwd, 'bad'), options)).rejects.toThrow(
      coded('DIGEST_MISMATCH'),
    );
    await expect(verifyOffline(file, { ...options, now: '2051-01-01' })).rejects.toThrow(
      coded('EXPIRED'),
    );
    expect(existsSync(options.copyTo)).toBe(false);
    expect(await verifyOffline(file, options)).toMatchObject({
      identity,
      checksum: { digest: hex(content) },
    });
    expect(readFileSync(options.copyTo, 'utf8')).toBe(content);
  });
});

describe('what the root requires', () => {
  const untrusted = (why) => coded('UNTRUSTED_BUNDLE', why);
  const unlogged = createInstance({ logs: false });

  it.each(['dsse', 'intoto', 'dsse2', 'hashedrekord2'])('an entry of the kind %s', async (log) => {
    await passes(instance.attest(statement, { log }));
    await fails(
      instance.attest(statement, { log, logsBareKey: true }),
      untrusted(/another certificate|key mismatch/),
    );
    const other = instance.attest(statement, { log }).verificationMaterial.tlogEntries;
    const swapped = edited(instance.attest(statement, { log }), (m) => (m.tlogEntries = other));
    await fails(swapped, untrusted(/signature mismatch/));
  });

  it('a log entry and an SCT, if it has logs', async () => {
    await fails(instance.sign(content, { log: false }), untrusted(/1 tlog entries/));
    await fails(instance.sign(content, { sct: false }), untrusted(/1 SCTs/));
    await passes(unlogged.attest(statement), { trustedRoot: unlogged.root });
  });

  it('the same beside a root that has none', async () => {
    const both = { trustedRoot: `${unlogged.root}\n${instance.root}\n` };
    await passes(unlogged.sign(content), both);
    await passes(signed, both);
    await fails(instance.sign(content, { log: false }), untrusted(/1 tlog entries/), both);
  });

  it('a signed time', async () => {
    const none = untrusted(/1 timestamps/);
    await passes(instance.sign(content, { log: 'hashedrekord2' }));
    await fails(instance.sign(content, { log: 'hashedrekord2', stamped: false }), none);
    await fails(
      edited(signed, (m) => delete m.tlogEntries[0].inclusionPromise),
      none,
    );
    await fails(unlogged.sign(content, { stamped: false }), none, { trustedRoot: unlogged.root });
  });

  it.each(['hashedrekord', 'hashedrekord2'])(
    'a certificate that was valid then (%s)',
    async (log) => {
      const late = instance.sign(content, { log, at: SIGNED_AT + 600 });
      await fails(late, untrusted(/certificate chain/));
      await fails(
        edited(late, (m) => (m.tlogEntries[0].integratedTime = `${SIGNED_AT}`)),
        untrusted(),
      );
    },
  );

  it('an authority that was trusted then', () => {
    const ended = JSON.parse(instance.root);
    ended.certificateAuthorities[0].validFor.end = '2021-01-01T00:00:00Z';
    return fails(signed, untrusted(/certificate chain/), { trustedRoot: json(ended) });
  });

  it.each([
    ['a promise', instance.sign(content, { stamped: true }), /promise/],
    [
      'its promise removed',
      edited(
        instance.sign(content, { stamped: true }),
        (m) => delete m.tlogEntries[0].inclusionPromise,
      ),
      /not in use/,
    ],
    ['Rekor v2', instance.sign(content, { log: 'hashedrekord2' }), /not in use/],
  ])("the entry's own log, in use then (%s)", async (_, bundle, why) => {
    const own = bundle.verificationMaterial.tlogEntries[0].logId.keyId;
    const rootWith = (validFor, isOwn = true) => {
      const root = JSON.parse(instance.root);
      root.tlogs.find(({ logId }) => (logId.keyId === own) === isOwn).publicKey.validFor = validFor;
      return { trustedRoot: json(root) };
    };
    const time = (offset) => new Date((SIGNED_AT + offset) * 1000).toISOString();
    await passes(bundle, rootWith({ start: time(0), end: time(0) }));
    await passes(bundle, rootWith({ end: time(-1) }, false));
    await fails(bundle, untrusted(why), rootWith({ end: time(-1) }));
    await fails(bundle, untrusted(why), rootWith({ start: time(1) }));
    // Nobody signs this ID, and version 3 of the library goes by the checkpoint alone.
    const renamed = edited(bundle, (m) => (m.tlogEntries[0].logId.keyId = 'AAAA'));
    await fails(renamed, untrusted(/promise|checkpoint/), rootWith({ end: time(-1) }));
  });

  const [forSigning, forCode] = usedFor(3, false);
  it.each([
    [[], /not for signing code|digitalSignature/],
    [[forSigning], /not for signing code|codeSigning/],
    [usedFor(1, false), /not for signing code|codeSigning/],
    [[extension('2.5.29.15', der(3, [5, 0x20])), forCode], /not for signing code|digitalSignature/],
    [[forSigning, forCode, extension('2.5.29.19', sequence(der(1, [255])))], /authority's|chain/],
    [[forSigning, forCode, extension('1.2.3.4', der(5))], /critical extension 1.2.3.4|chain/],
  ])('a certificate for signing code (%#)', (usage, why) =>
    fails(instance.sign(content, { usage }), untrusted(why)),
  );

  it('no more of a certificate than that', () => {
    const harmless = [extension('2.5.29.19', sequence()), extension('1.2.3.4', der(5), false)];
    return passes(instance.sign(content, { usage: [...usedFor(3, true), ...harmless] }));
  });

  it('a digest that the log holds', () => {
    const { messageDigest } = instance.sign('other').messageSignature;
    const bundle = edited(signed, (_, b) => (b.messageSignature.messageDigest = messageDigest));
    return fails(bundle, untrusted(/digest mismatch/));
  });

  it('a statement that is as it was signed', async () => {
    const payload = base64(json(statement));
    const forge = (from) =>
      edited(from.attest(statementOf('other')), (_, b) => (b.dsseEnvelope.payload = payload));
    await fails(forge(instance), untrusted(/payload hash/));
    await fails(forge(unlogged), coded('BAD_SIGNATURE'), { trustedRoot: unlogged.root });
  });
});

describe('statements', () => {
  const about = (...digests) =>
    instance.attest({ ...statement, subject: digests.map((digest) => ({ digest })) });
  const [sha256, sha512, sha1] = ['sha256', 'sha512', 'sha1'].map((name) => hex(content, name));

  it('one subject must have only digests of the file', async () => {
    await passes(about({ sha256: hex('other') }, { gitCommit: sha1 }, { sha512, sha256 }));
    const mismatch = coded('BAD_SIGNATURE', /any subject/);
    await fails(about({ sha256, sha512: hex('other', 'sha512') }), mismatch);
    await fails(about({}, { sha1 }, { sha256: hex('other') }), mismatch);
    for (const cut of ['', sha256.slice(0, 32), `${sha256}zz`])
      await fails(about({ sha256: cut }), mismatch);
    await fails(about({ sha1, dirHash: sha256 }), coded('WEAK_ALGORITHM'), { allowWeak: true });
  });

  it.each([
    [json(statement).replace('{', '{"subject":[],'), /'subject' is repeated/],
    ['text', /JSON at line 1/],
    ['null', /_type/],
    [{ ...statement, _type: 'https://in-toto.io/Statement/v2' }, /_type/],
    [{ ...statement, predicateType: 1 }, /predicateType/],
    [{ ...statement, subject: [] }, /subject/],
    [{ ...statement, subject: [null] }, /subject/],
    [{ ...statement, subject: [{ digest: { sha256: [sha256] } }] }, /subject/],
  ])('a malformed one is refused (%#)', (payload, why) =>
    fails(instance.attest(payload), coded('WRONG_FORMAT', why)),
  );

  it('that of another signer is not read', () =>
    fails(instance.attest('text', { name: 'other' }), coded('WRONG_IDENTITY')));

  it('another type of payload is refused', () =>
    fails(
      instance.attest(statement, { payloadType: 'text/plain' }),
      coded('WRONG_FORMAT', /text\/plain/),
    ));

  it('a number that was rounded is noted', async () => {
    const { warnings } = await verify(
      instance.attest(json(statement).replace('"test"', '9007199254740993')),
    );
    expect(warnings).toEqual([expect.stringMatching(/rounded/)]);
  });
});

describe('documents', () => {
  const older = (version, edit = () => {}) =>
    edited(signed, (material, bundle) => {
      bundle.mediaType = `application/vnd.dev.sigstore.bundle+json;version=${version}`;
      material.x509CertificateChain = { certificates: [material.certificate] };
      delete material.certificate;
      edit(material.tlogEntries[0]);
    });
  const dropCheckpoint = (entry) => delete entry.inclusionProof.checkpoint;
  const npm = instance.attest(
    {
      ...statement,
      subject: [{ name: 'pkg:npm/app@1', digest: { sha512: hex(content, 'sha512') } }],
    },
    { log: 'intoto' },
  );
  const { verificationMaterial: material, dsseEnvelope: envelope } = attested;
  const pypi = {
    version: 1,
    verification_material: {
      certificate: material.certificate.rawBytes,
      transparency_entries: material.tlogEntries,
    },
    envelope: { statement: envelope.payload, signature: envelope.signatures[0].sig },
  };
  const others = [
    withKey,
    instance.sign(content, { name: 'other' }),
    instance.attest(statementOf('other')),
  ];
  const pretty = (value) => `${JSON.stringify(value, null, 2)}\n`;
  const cosign = toOlderCosign(signed);

  it.each(
    Object.entries({
      'v0.1': older('0.1', (entry) => delete entry.inclusionProof),
      'v0.1 with no checkpoint': older('0.1', dropCheckpoint),
      'v0.1 with an empty one': older('0.1', (entry) => (entry.inclusionProof.checkpoint = {})),
      'v0.2': older('0.2'),
      'older cosign': cosign,
      'older cosign with plain PEM': { ...cosign, cert: atob(cosign.cert) },
      'JSON lines': lines(...others, attested),
      'the most JSON lines': lines(...Array(63).fill(withKey), signed),
      "jq's output": [...others, attested].map(pretty).join(''),
      'UTF-16 with CRLF': Buffer.from(
        `\ufeff${lines(withKey, signed).replaceAll('\n', '\r\n\r\n')}`,
        'utf16le',
      ),
      npm: { attestations: [withKey, npm].map((bundle) => ({ predicateType: 'any', bundle })) },
      "GitHub's API": { attestations: [{ repository_id: 1, bundle_url: 'x', bundle: attested }] },
      "PyPI's attestation": pypi,
      "PyPI's provenance": { version: 1, attestation_bundles: [{ attestations: [pypi] }] },
    }),
  )('%s is read', (_, document) => passes(document));

  it.each(
    Object.entries({
      'made with a key': withKey,
      'verify it with --key': { base64Signature: cosign.base64Signature },
      'without a log entry': { ...cosign, rekorBundle: undefined },
      'bare signature': cosign.base64Signature,
      'bare certificate': cosign.cert,
      'bare DSSE envelope': envelope,
      'nobody has signed': statement,
      'gh attestation download': { attestations: [{ bundle: null, bundle_url: 'x' }] },
      'unknown version': { ...pypi, version: 2 },
      'only 0.1 to 0.3': { ...signed, mediaType: signed.mediaType.replace('0.3', '0.4') },
    }),
  )('what is not read is named: %s', (what, document) =>
    fails(document, coded('WRONG_FORMAT', what)),
  );

  it('a wrong download is named', async () => {
    await fails('<html>Not Found</html>', coded('ERROR_PAGE'));
    await fails({ attestations: [] }, coded('NO_SIGNATURE', /no attestations/));
    await fails(instance.root, coded('SWAPPED_ARGUMENTS', /--trusted-root/));
  });

  it('of several failures, that of the nearest bundle is reported', async () => {
    await fails(lines(...others), coded('BAD_SIGNATURE', /bundle 3 of/));
    await fails(lines(...others), coded('WRONG_PREDICATE', /bundle 3 of/), { predicateType: 'x' });
    await fails(lines(...others.slice(0, 2)), coded('WRONG_IDENTITY', /bundle 2 of/));
  });

  it("takes the predicate type from the statement, not from npm's wrapping", () =>
    fails({ attestations: [{ predicateType: 'x', bundle: npm }] }, coded('WRONG_PREDICATE'), {
      predicateType: 'x',
    }));

  const damaged = (why) => coded('DAMAGED_SIGNATURE', why);
  const entryOf = (m) => m.tlogEntries[0];
  it.each([
    [lines(signed, signed).slice(0, -9), damaged(/line 2.*cut off/)],
    [json(signed).replace('{', '{"mediaType":1,'), damaged(/repeated/)],
    [`\`\`\`json\n${json(signed)}`, damaged(/Markdown fence/)],
    [{ ...signed, dsseEnvelope: envelope }, damaged(/both/)],
    [{ ...signed, dsse_envelope: envelope }, damaged(/both/)],
    [older('0.2', dropCheckpoint), damaged(/checkpoint is missing/)],
    [
      older('0.1', (entry) => dropCheckpoint(entry) && delete entry.inclusionPromise),
      damaged(/inclusionPromise is missing/),
    ],
    [older('0.1', (entry) => (entry.inclusionProof.logIndex = '1')), coded('UNTRUSTED_BUNDLE')],
    [
      edited(attested, (_, b) => b.dsseEnvelope.signatures.push({ sig: 'AA==' })),
      damaged(/signatures/),
    ],
    [edited(signed, (m) => (m.certificate.rawBytes = 'MA==')), damaged(/certificate/)],
    [
      edited(signed, (_, b) => (b.messageSignature.messageDigest.algorithm = 'SHA2_384')),
      damaged(/size/),
    ],
    [
      edited(signed, (m) => {
        const { checkpoint } = entryOf(m).inclusionProof;
        checkpoint.envelope = checkpoint.envelope.replace('\u2014 rekor.test', '\u2014 (.*)*test');
      }),
      damaged(/malformed name/),
    ],
    [lines(...Array(65).fill(signed)), coded('LIMIT', /64 bundles/)],
    [{ attestations: Array(65).fill({ bundle: signed }) }, coded('LIMIT', /64 bundles/)],
    [edited(signed, (m) => (m.tlogEntries = Array(9).fill(entryOf(m)))), coded('LIMIT', /8 log/)],
  ])('damage and excess are refused before the file is read (%#)', async (document, error) => {
    const verifier = await sigstoreVerifier(resolveSigstore(trust), resolvePolicy({}), undefined);
    await expect(verifier.prepare({ bytes: toBytes(document), label: 'it' })).rejects.toThrow(
      error,
    );
  });

  it.each(['.sigstore.json', '.sigstore', '.bundle', '.intoto.jsonl', '.publish.attestation'])(
    '%s is found beside the file, and a bare .sig does no harm',
    async (suffix) => {
      const cwd = scratch({
        app: content,
        [`app${suffix}`]: json(attested),
        'app.sig': cosign.base64Signature,
      });
      expect(await verifyOffline(join(cwd, 'app'), trust)).toMatchObject({ statement });
    },
  );
});

describe('a root file', () => {
  it('may be a path, a URL, bytes or text', async () => {
    const path = fileWith(Buffer.from(`\ufeff${instance.root}\r\n`, 'utf16le'), 'root.json');
    const forms = [
      path,
      pathToFileURL(path),
      new Uint8Array(readFileSync(path)),
      `\ufeff${instance.root}`,
    ];
    for (const trustedRoot of forms) await passes(signed, { trustedRoot });
  });

  const changed = (fields) => json({ ...JSON.parse(instance.root), ...fields });
  it.each([
    [changed({ tlogs: {} }), /tlogs is not a list/],
    [changed({ tlogs: [{}] }), /logId.keyId is missing/],
    [changed({ certificateAuthorities: [] }), /no certificate authority/],
    [instance.root.replace('2020-01-01', '2020-13-01'), /validFor.start/],
    [instance.root.replace(/"validFor":(.*?})/, '"validFor":[$1]'), /validFor must be an object/],
    [instance.root.replace('"start"', '"until"'), /only a start and an end/],
    [instance.root.replace('validFor', 'valid_for'), /'valid_for' must be spelt validFor/],
    [instance.root.replace('ctlogs', 'ctLogs'), /must be spelt ctlogs/],
    [instance.root.replace('"baseUrl"', '"validFor":{},"baseUrl"'), /belongs in its publicKey/],
    [instance.root.slice(0, -1), /cut off/],
    [json(signed), /mediaType is .*bundle/],
    [json({ signed: { _type: 'root' } }), /--tuf-root/],
  ])('is refused if malformed (%#)', (trustedRoot, why) =>
    fails(signed, coded('INVALID_ROOT', why), { trustedRoot }),
  );
});

describe('a TUF mirror', () => {
  async function start(expires) {
    const mirror = await startMirror(instance.root, expires);
    onTestFinished(mirror.close);
    const options = {
      trustedRoot: undefined,
      tufMirror: mirror.url,
      tufRoot: mirror.root,
      tufCache: scratch(),
    };
    return { mirror, options };
  }
  const unavailable = (why) => coded('ROOT_UNAVAILABLE', new RegExp(`${why}.*--trusted-root`));

  it('gives the root, once for all bundles, and then from the cache', async () => {
    const { mirror, options } = await start();
    const cwd = scratch({
      app: content,
      'app.sigstore': json(signed),
      'app.jsonl': json(attested),
    });
    await verifyOffline(join(cwd, 'app'), { ...trust, ...options });
    await passes(signed, { ...options, tufMirror: new URL(mirror.url) });
    const count = (name) => mirror.requests.filter((url) => url.endsWith(name)).length;
    expect([count('timestamp.json'), count('trusted_root.json')]).toEqual([2, 1]);
  });

  it('is not trusted under another initial root, whatever the cache holds', async () => {
    const [{ options }, other] = [await start(), await start()];
    await passes(signed, options);
    await fails(signed, unavailable('signed by 0/1 keys'), {
      ...options,
      tufRoot: other.mirror.root,
    });
    await fails(signed, coded('INVALID_ROOT'), { ...options, tufRoot: instance.root });
  });

  it('is refused with a changed root or expired metadata', async () => {
    const { mirror, options } = await start();
    mirror.files['/targets/trusted_root.json'] = instance.root.replace('2020', '2019');
    await fails(signed, unavailable('hash'), options);
    await fails(signed, unavailable('expired'), (await start('2020-01-01T00:00:00Z')).options);
  });

  it('is not asked without a readable bundle', async () => {
    const { mirror, options } = await start();
    await fails('', coded('NO_SIGNATURE'), { ...options, signature: undefined });
    await fails('text', coded('DAMAGED_SIGNATURE', /not a Sigstore bundle/), options);
    await fails(withKey, coded('WRONG_FORMAT'), options);
    expect(mirror.requests).toEqual([]);
  });

  it('that drops connections is named, and one that is silent can be left', async () => {
    const { mirror, options } = await start();
    mirror.files['/2.root.json'] = null;
    const controller = new AbortController();
    const pending = verify(signed, { ...options, signal: controller.signal });
    await once(mirror.server, 'request');
    controller.abort(new Error('enough'));
    await expect(pending).rejects.toThrow('enough');
    mirror.server.on('request', ({ socket }) => socket.destroy());
    await fails(signed, unavailable(mirror.url), options);
  });
});

describe('the command', () => {
  const name = 'a\x1b[2J@b.test';
  const cwd = scratch({
    app: content,
    'app.jsonl': json(instance.attest(statement, { name, kind: 'email' })),
    'root.json': instance.root,
  });
  const flags = { 'identity-regexp': 'a.*', issuer, 'trusted-root': 'root.json' };
  const command = (more) => commandOffline('app', { ...flags, ...more }, { cwd });

  it('shows the signer, escaped', () => {
    expect(command({ 'predicate-type': SLSA })).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(
        `  identity: a\\x1b[2J@b.test\n  issuer: ${issuer}\n  predicate type: ${SLSA}\n`,
      ),
    });
    expect(JSON.parse(command({ json: true }).stdout)).toMatchObject({ identity: name, statement });
    expect(command({ 'identity-regexp': 'a' })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("was signed by 'a\\x1b[2J@b.test'"),
    });
  });

  it.each([
    [{ issuer: undefined }, 'and also --issuer'],
    [{ 'identity-regexp': '(' }, '--identity-regexp is not valid'],
    [{ 'tuf-cache': 'cache' }, 'leave out --trusted-root'],
    [{ key: 'root.json' }, '--key is for a key'],
  ])('%j is wrong usage', (more, message) => {
    expect(command(more)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  it('says what to install', () => {
    const bare = scratch({ 'package.json': readFileSync(join(root, 'package.json')) });
    for (const part of ['cli', 'core', 'backend']) {
      cpSync(join(root, 'dist', part), join(bare, 'dist', part), { recursive: true });
    }
    mkdirSync(join(bare, 'node_modules'));
    for (const name of ['@noble', 'node-gyp-build']) {
      symlinkSync(join(root, 'node_modules', name), join(bare, 'node_modules', name), 'junction');
    }
    const args = ['verify', 'app', '--identity=a', '--issuer=b', '--trusted-root=root.json'];
    const env = { NODE_PATH: '' };
    expect(
      run(process.execPath, [join(bare, 'dist/cli/bin.cjs'), ...args], { cwd, env }),
    ).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/npm install @sigstore\/verify @sigstore\/bundle$/m),
    });
  });
});
