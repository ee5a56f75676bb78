// A private Sigstore instance and a TUF mirror on loopback, made with node:crypto alone.
import { createHash, generateKeyPairSync, sign, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { verifyFile } from 'hashwright/update';
import { cli } from '../support/processes.js';

export const identity = 'https://example.test/app/release.yml@refs/tags/v1';
export const issuer = 'https://issuer.example.test';
export const SLSA = 'https://slsa.dev/provenance/v1';
export const IN_TOTO = 'application/vnd.in-toto+json';
/** When everything is signed, in seconds. A certificate lasts ten minutes from a minute before. */
export const SIGNED_AT = 1_750_000_000;

const LOOPBACK = /^http:\/\/127\.0\.0\.1:\d+\/?$/;

/** Without a root or a mirror of its own, a test would reach Sigstore's servers. */
function requireOffline(root, mirror) {
  if (!root && !LOOPBACK.test(mirror)) throw new Error('give a trusted root or a loopback mirror');
}

export function verifyOffline(path, options) {
  requireOffline(options.trustedRoot, options.tufMirror);
  return verifyFile(path, options);
}

/** Runs `hashwright verify` with `{ flag: value }`. */
export function commandOffline(path, flags, options = {}) {
  requireOffline(flags['trusted-root'], flags['tuf-mirror']);
  const args = Object.entries(flags)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`));
  return cli(['verify', path, ...args], options);
}

export const digest = (data, algorithm = 'sha256') => createHash(algorithm).update(data).digest();
export const hex = (data, algorithm = 'sha256') => digest(data, algorithm).toString('hex');
export const base64 = (data) => Buffer.from(data).toString('base64');
export const ecKeys = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve });
const spki = ({ publicKey }) => publicKey.export({ type: 'spki', format: 'der' });
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const uint = (value, size) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');
const sized = (bytes, size = 2) => join(uint(bytes.length, size), bytes);
const canonical = (value) =>
  JSON.stringify(value, (_, inner) =>
    inner?.constructor === Object
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner,
  );

export function der(tag, ...parts) {
  const body = join(...parts);
  const size = body.length < 256 ? 1 : 2;
  return join([tag], body.length < 128 ? [] : [0x80 + size], sized(body, size));
}

function oid(text) {
  const [a, b, ...rest] = text.split('.').map(Number);
  const arc = (n, last = true) => [
    ...(n > 127 ? arc(n >> 7, false) : []),
    (n & 127) | (last ? 0 : 128),
  ];
  return der(6, [a * 40 + b, ...rest.flatMap((n) => arc(n))]);
}

export const sequence = (...parts) => der(0x30, ...parts);
const one = der(2, [1]);
const digits = (seconds) => new Date(seconds * 1000).toISOString().replace(/\.000|[-:T]/g, '');
const nameOf = (text) => sequence(der(0x31, sequence(oid('2.5.4.3'), der(12, text))));
export const extension = (id, value, critical = true) =>
  sequence(oid(id), critical ? der(1, [255]) : [], der(4, value));
export const usedFor = (purpose, critical) => [
  extension('2.5.29.15', der(3, [7, 0x80])),
  extension('2.5.29.37', sequence(oid(`1.3.6.1.5.5.7.3.${purpose}`)), critical),
];
const ECDSA_SHA256 = sequence(oid('1.2.840.10045.4.3.2'));
const SHA256 = sequence(oid('2.16.840.1.101.3.4.2.1'));
const MESSAGE_HASHES = { sha256: 'SHA2_256', sha384: 'SHA2_384', sha512: 'SHA2_512' };
const YEARS = [SIGNED_AT - 1e8, SIGNED_AT + 5e8];

export function statementOf(content, fields = {}) {
  return {
    _type: 'https://in-toto.io/Statement/v1',
    subject: [{ name: 'any name', digest: { sha256: hex(content) } }],
    predicateType: SLSA,
    predicate: { builder: 'test' },
    ...fields,
  };
}

export const preAuthEncoding = (type, payload) =>
  join(`DSSEv1 ${type.length} ${type} ${Buffer.byteLength(payload)} `, payload);

/** With `logs: false`, it is like GitHub's for private repositories, which has only timestamps. */
export function createInstance({ logs = true } = {}) {
  const [ca, tsa, ct, rekor] = Array.from({ length: 4 }, () => ecKeys());
  const rekor2 = generateKeyPairSync('ed25519');
  const rekor2Id = digest(join('rekor2.test\n\x01', spki(rekor2).subarray(-32)));

  const toBeSigned = (subject, keys, validity, extensions) =>
    sequence(
      der(0xa0, der(2, [2])),
      one,
      ECDSA_SHA256,
      nameOf('root'),
      sequence(...validity.map((seconds) => der(23, digits(seconds).slice(2)))),
      subject,
      spki(keys),
      der(0xa3, sequence(...extensions)),
    );
  const issue = (body) =>
    sequence(body, ECDSA_SHA256, der(3, [0], sign('sha256', body, ca.privateKey)));
  const caCertificate = issue(
    toBeSigned(nameOf('root'), ca, YEARS, [
      extension('2.5.29.15', der(3, [1, 6])),
      extension('2.5.29.19', sequence(der(1, [255]))),
    ]),
  );
  const tsaCertificate = issue(toBeSigned(nameOf('tsa'), tsa, YEARS, usedFor(8, true)));

  function certify(keys, options) {
    const { name = identity, kind = 'uri', from = issuer, sct = logs } = options;
    const { usage = usedFor(3, false), secondName } = options;
    const names = {
      uri: der(0x86, name),
      email: der(0x81, name),
      username: der(0xa0, oid('1.3.6.1.4.1.57264.1.7'), der(0xa0, der(12, name))),
    };
    const extensions = [
      ...usage,
      extension('2.5.29.17', sequence(names[kind], secondName ? der(0x86, secondName) : [])),
      from ? extension('1.3.6.1.4.1.57264.1.8', der(12, from), false) : [],
    ];
    const body = (...more) =>
      toBeSigned(sequence(), keys, [SIGNED_AT - 60, SIGNED_AT + 540], [...extensions, ...more]);
    if (!sct) return issue(body());
    const time = uint(SIGNED_AT * 1000, 8);
    const signed = join([0, 0], time, [0, 1], digest(spki(ca)), sized(body(), 3), [0, 0]);
    const signature = sized(sign('sha256', signed, ct.privateKey));
    const list = sized(sized(join([0], digest(spki(ct)), time, [0, 0, 4, 3], signature)));
    return issue(body(extension('1.3.6.1.4.1.11129.2.4.2', der(4, list), false)));
  }

  function timestamp(signature, seconds) {
    const type = oid('1.2.840.113549.1.9.16.1.4');
    const imprint = sequence(SHA256, der(4, digest(signature)));
    const info = sequence(one, oid('1.2.3'), imprint, one, der(24, digits(seconds)));
    const attributes = [
      sequence(oid('1.2.840.113549.1.9.3'), der(0x31, type)),
      sequence(oid('1.2.840.113549.1.9.4'), der(0x31, der(4, digest(info)))),
    ];
    const value = der(4, sign('sha256', der(0x31, ...attributes), tsa.privateKey));
    const id = sequence(nameOf('root'), one);
    const signer = sequence(one, id, SHA256, der(0xa0, ...attributes), ECDSA_SHA256, value);
    const content = sequence(type, der(0xa0, der(4, info)));
    const data = sequence(der(2, [3]), der(0x31, SHA256), content, der(0x31, signer));
    return sequence(sequence(der(2, [0])), sequence(oid('1.2.840.113549.1.7.2'), der(0xa0, data)));
  }

  /** The only entry of a log. Rekor v2 makes no promise, and so gives no time. */
  function logEntry(kind, version, spec, integratedTime) {
    const isV2 = version === '0.0.2' && kind !== 'intoto';
    const body = canonical({ apiVersion: version, kind, spec });
    const [host, id] = isV2 ? ['rekor2.test', rekor2Id] : ['rekor.test', digest(spki(rekor))];
    const signWithLog = (text) =>
      sign(isV2 ? null : 'sha256', Buffer.from(text), (isV2 ? rekor2 : rekor).privateKey);
    const rootHash = base64(digest(join([0], body)));
    const note = `${host}${isV2 ? '' : ' - 1'}\n1\n${rootHash}\n`;
    const envelope = `${note}\n\u2014 ${host} ${base64(join(id.subarray(0, 4), signWithLog(note)))}\n`;
    const promised = { body: base64(body), integratedTime, logID: id.toString('hex'), logIndex: 0 };
    return {
      logIndex: '0',
      logId: { keyId: base64(id) },
      kindVersion: { kind, version },
      ...(!isV2 && {
        integratedTime: String(integratedTime),
        inclusionPromise: { signedEntryTimestamp: base64(signWithLog(canonical(promised))) },
      }),
      inclusionProof: { logIndex: '0', treeSize: '1', rootHash, checkpoint: { envelope } },
      canonicalizedBody: base64(body),
    };
  }

  function bundleOf(signed, payload, toContent, options) {
    const { keys = ecKeys(), algorithm = 'sha256', at = SIGNED_AT } = options;
    const { log = logs && (payload ? 'dsse' : 'hashedrekord') } = options;
    const { stamped = !log || log.endsWith('2') } = options;
    const certificate = certify(keys, options);
    const signature = sign(algorithm, signed, (options.signedBy ?? keys).privateKey);
    const [content, hash] = [base64(signature), algorithm ?? 'sha512'];
    const pem = options.logsBareKey
      ? base64(keys.publicKey.export({ type: 'spki', format: 'pem' }))
      : base64(new X509Certificate(certificate).toString());
    const payloadHash = { algorithm: 'sha256', value: hex(payload ?? '') };
    const keyDetails = 'PKIX_ECDSA_P256_SHA_256';
    const verifier = options.logsBareKey
      ? { keyDetails, publicKey: { rawBytes: base64(spki(keys)) } }
      : { keyDetails, x509Certificate: { rawBytes: base64(certificate) } };
    const data = (bytes, name) => ({
      algorithm: MESSAGE_HASHES[name],
      digest: base64(digest(bytes, name)),
    });
    const entries = {
      hashedrekord: [
        '0.0.1',
        {
          data: { hash: { algorithm: hash, value: hex(signed, hash) } },
          signature: { content, publicKey: { content: pem } },
        },
      ],
      dsse: [
        '0.0.1',
        {
          envelopeHash: payloadHash,
          payloadHash,
          signatures: [{ signature: content, verifier: pem }],
        },
      ],
      intoto: [
        '0.0.2',
        {
          content: {
            payloadHash,
            envelope: { signatures: [{ sig: base64(content), publicKey: pem }] },
          },
        },
      ],
      hashedrekord2: [
        '0.0.2',
        { hashedRekordV002: { data: data(signed, hash), signature: { content, verifier } } },
      ],
      dsse2: [
        '0.0.2',
        {
          dsseV002: {
            payloadHash: data(payload ?? '', 'sha256'),
            signatures: [{ content, verifier }],
          },
        },
      ],
    };
    const stamps = stamped ? [{ signedTimestamp: base64(timestamp(signature, at)) }] : [];
    return {
      mediaType: 'application/vnd.dev.sigstore.bundle.v0.3+json',
      verificationMaterial: {
        certificate: { rawBytes: base64(certificate) },
        tlogEntries: log ? [logEntry(log.replace('2', ''), ...entries[log], at)] : [],
        timestampVerificationData: { rfc3161Timestamps: stamps },
      },
      ...toContent(content, data(signed, hash)),
    };
  }

  const validFor = { start: '2020-01-01T00:00:00Z' };
  const authority = (...chain) => ({
    uri: 'https://ca.test',
    certChain: { certificates: chain.map((bytes) => ({ rawBytes: base64(bytes) })) },
    validFor,
  });
  const describeLog = (host, keys, id = digest(spki(keys))) => ({
    baseUrl: `https://${host}`,
    hashAlgorithm: 'SHA2_256',
    publicKey: {
      rawBytes: base64(spki(keys)),
      keyDetails: keys === rekor2 ? 'PKIX_ED25519' : 'PKIX_ECDSA_P256_SHA_256',
      validFor,
    },
    logId: { keyId: base64(id) },
  });

  return {
    root: JSON.stringify({
      mediaType: 'application/vnd.dev.sigstore.trustedroot+json;version=0.1',
      certificateAuthorities: [authority(caCertificate)],
      timestampAuthorities: [authority(tsaCertificate, caCertificate)],
      ...(logs && {
        tlogs: [describeLog('rekor.test', rekor), describeLog('rekor2.test', rekor2, rekor2Id)],
        ctlogs: [describeLog('ct.test', ct)],
      }),
    }),
    sign(content, options = {}) {
      const toContent = (signature, messageDigest) => ({
        messageSignature: { messageDigest, signature },
      });
      return bundleOf(Buffer.from(content), undefined, toContent, options);
    },
    /** `statement` may be text. */
    attest(statement, { payloadType = IN_TOTO, ...options } = {}) {
      const payload = typeof statement === 'string' ? statement : JSON.stringify(statement);
      const toContent = (sig) => ({
        dsseEnvelope: { payload: base64(payload), payloadType, signatures: [{ sig }] },
      });
      return bundleOf(preAuthEncoding(payloadType, payload), payload, toContent, options);
    },
  };
}

export function edited(bundle, edit) {
  const copy = structuredClone(bundle);
  edit(copy.verificationMaterial, copy);
  return copy;
}

/** The same signature, as cosign wrote it before version 3. */
export function toOlderCosign({ verificationMaterial, messageSignature }) {
  const { certificate, x509CertificateChain, tlogEntries } = verificationMaterial;
  const { rawBytes } = certificate ?? x509CertificateChain.certificates[0];
  const [entry] = tlogEntries;
  return {
    base64Signature: messageSignature.signature,
    cert: base64(new X509Certificate(Buffer.from(rawBytes, 'base64')).toString()),
    rekorBundle: {
      SignedEntryTimestamp: entry.inclusionPromise.signedEntryTimestamp,
      Payload: {
        body: entry.canonicalizedBody,
        integratedTime: Number(entry.integratedTime),
        logIndex: Number(entry.logIndex),
        logID: Buffer.from(entry.logId.keyId, 'base64').toString('hex'),
      },
    },
  };
}

/** Serves `files`, which a test may change. A file that is `null` is never answered. */
export async function startMirror(trustedRoot, expires = '2100-01-01T00:00:00Z') {
  const keys = generateKeyPairSync('ed25519');
  const keyval = { public: spki(keys).subarray(-32).toString('hex') };
  const key = { keytype: 'ed25519', scheme: 'ed25519', keyval };
  const keyid = hex(canonical(key));
  const metadata = (_type, fields) => {
    const signed = { _type, spec_version: '1.0.0', version: 1, expires, ...fields };
    const sig = sign(null, Buffer.from(canonical(signed)), keys.privateKey).toString('hex');
    return JSON.stringify({ signed, signatures: [{ keyid, sig }] });
  };
  const roles = Object.fromEntries(
    ['root', 'targets', 'snapshot', 'timestamp'].map((role) => [
      role,
      { keyids: [keyid], threshold: 1 },
    ]),
  );
  const target = { length: trustedRoot.length, hashes: { sha256: hex(trustedRoot) } };
  const files = {
    '/timestamp.json': metadata('timestamp', { meta: { 'snapshot.json': { version: 1 } } }),
    '/snapshot.json': metadata('snapshot', { meta: { 'targets.json': { version: 1 } } }),
    '/targets.json': metadata('targets', { targets: { 'trusted_root.json': target } }),
    '/targets/trusted_root.json': trustedRoot,
  };
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    if (files[url] !== null) response.writeHead(url in files ? 200 : 404).end(files[url]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    root: metadata('root', { consistent_snapshot: false, keys: { [keyid]: key }, roles }),
    files,
    requests,
    server,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
