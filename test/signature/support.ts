import {
  createPrivateKey,
  createPublicKey,
  ECDH,
  generateKeyPairSync,
  sign,
  verify,
} from 'node:crypto';
import { backend } from 'hashwright';
import { BIT_STRING, element, readSequence, SEQUENCE } from '../../dist/signature/keys/der.js';
import { runtime } from '../support/processes.js';

export const isJs = backend().name === 'js';
/** Whether signatures are the addon's work. Without OpenSSL it leaves them to node:crypto. */
export const isNative = backend().openssl;

// Small sizes, since the tests are about forms and not about strength.
export const recipes = {
  rsa: ['rsa', { modulusLength: 1024 }],
  'rsa-pss': ['rsa-pss', { modulusLength: 1024 }],
  dsa: ['dsa', { modulusLength: 1024, divisorLength: 160 }],
  p256: ['ec', { namedCurve: 'P-256' }],
  p384: ['ec', { namedCurve: 'P-384' }],
  p521: ['ec', { namedCurve: 'P-521' }],
  secp256k1: ['ec', { namedCurve: 'secp256k1' }],
  sect233k1: ['ec', { namedCurve: 'sect233k1' }],
  ed25519: ['ed25519', {}],
  ed448: ['ed448', {}],
};
const pairs = new Map();

export function newPair(type, options) {
  const pem = generateKeyPairSync(type, {
    ...options,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  // Reparsed, since Node 20 can deadlock while it inspects a key that it has just generated.
  const publicKey = createPublicKey(pem.publicKey);
  const privateKey = createPrivateKey(pem.privateKey);
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  return { publicKey, privateKey, spki, publicPem: pem.publicKey, privatePem: pem.privateKey };
}

/** The same pair for the same name and `copy`. */
export function pair(name, copy = 0) {
  const id = `${name} ${copy}`;
  if (!pairs.has(id)) pairs.set(id, newPair(...recipes[name]));
  return pairs.get(id);
}

/** Asks Bun and Deno whether `work` gives something. Node must have all, so it is not asked. */
export function hostCan(work) {
  try {
    return runtime === 'node' || Boolean(work());
  } catch {
    return false;
  }
}

export const hostHas = (name) => hostCan(() => pair(name));

export function hostSigns(name, algorithm, options = {}) {
  return hostCan(() => {
    const [data, key] = [Buffer.alloc(1), { key: pair(name).privateKey, ...options }];
    return verify(algorithm, data, key, sign(algorithm, data, key));
  });
}

/** Lets `work` end in ERR_HASHWRIGHT_UNSUPPORTED, on Bun and Deno alone. */
export async function unlessUnsupported(work) {
  try {
    await work();
  } catch (error) {
    if (runtime === 'node' || error.code !== 'ERR_HASHWRIGHT_UNSUPPORTED') throw error;
  }
}

/** A SubjectPublicKeyInfo with the algorithm of `spki`. */
export function withKeyBytes(spki, keyBytes) {
  const [algorithm] = readSequence(spki);
  return Buffer.from(element(SEQUENCE, algorithm.whole, element(BIT_STRING, [0], keyBytes)));
}

/** The point of `spki` in its three forms, with the curve named and with its parameters. */
export function ecForms(namedCurve, spki) {
  const point = readSequence(spki)[1].content.subarray(1);
  return ['named', 'explicit'].flatMap((paramEncoding) => {
    const template = generateKeyPairSync('ec', {
      namedCurve,
      paramEncoding,
      publicKeyEncoding: { type: 'spki', format: 'der' },
      privateKeyEncoding: { type: 'pkcs8', format: 'der' },
    }).publicKey;
    return ['uncompressed', 'compressed', 'hybrid'].map((form) =>
      withKeyBytes(template, ECDH.convertKey(point, namedCurve, undefined, undefined, form)),
    );
  });
}

export const canVerify = (name) => !isJs || /^(p\d+|secp256k1|ed25519)$/.test(name);

/** Rows of key name, algorithm and options, in a form that Node takes too. */
export const schemes = [
  ['rsa', 'sha1', {}],
  ['rsa', 'sha256', {}],
  ['rsa', 'sha512-256', {}],
  ['rsa', 'sha3-512', {}],
  ['rsa', 'md5', {}],
  ['rsa', 'sha256', { padding: 6 }],
  ['rsa', 'sha512', { padding: 6 }],
  ['rsa', 'sha3-256', { padding: 6, saltLength: 0 }],
  ['rsa-pss', 'sha384', {}],
  ['dsa', 'sha1', {}],
  ['dsa', 'sha3-256', { dsaEncoding: 'ieee-p1363' }],
  ['p256', 'sha256', {}],
  ['p256', 'sha512', { dsaEncoding: 'ieee-p1363' }],
  ['p384', 'sha3-384', {}],
  ['p521', 'sha1', { dsaEncoding: 'ieee-p1363' }],
  ['secp256k1', 'sha224', {}],
  ['sect233k1', 'sha256', { dsaEncoding: 'ieee-p1363' }],
  ['ed25519', null, {}],
  ['ed448', null, {}],
];

export function flipped(bytes, index) {
  const copy = Buffer.from(bytes);
  copy[index < 0 ? copy.length + index : index] ^= 1;
  return copy;
}

export function caught(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}
