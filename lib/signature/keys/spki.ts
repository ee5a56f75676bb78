// SubjectPublicKeyInfo, the one form that every public key is brought to.
import { bytesToText } from '#platform';
import { fromHex, namedCurves } from '../../backend/signature-curves.js';
import type { KeyType, PublicKeyInfo } from '../../backend/signatures.js';
import { limitExceeded } from '../../core/errors.js';
import { damagedKey, forgeableKey, invalidKey } from '../errors.js';
import {
  BIT_STRING,
  type Element,
  element,
  firstElement,
  INTEGER,
  integer,
  NULL,
  OCTET_STRING,
  OID,
  readSequence,
  SEQUENCE,
  withoutLeadingZeros,
} from './der.js';
import { checkEdwardsPoint } from './edwards.js';

export type EdwardsType = 'ed25519' | 'ed448';

const oids: Record<KeyType, string> = {
  rsa: '2a864886f70d010101',
  'rsa-pss': '2a864886f70d01010a',
  dsa: '2a8648ce380401',
  ec: '2a8648ce3d0201',
  ed25519: '2b6570',
  ed448: '2b6571',
};

/** OpenSSL's own limit. */
const MAX_RSA_BITS = 16384;

export function notForSigning(): Error {
  return invalidKey(
    'the key is of a type that cannot sign here, such as X25519 or Diffie-Hellman; ' +
      'use an RSA, DSA, ECDSA, Ed25519 or Ed448 key',
  );
}

export const POST_QUANTUM_ADVICE = 'OpenSSL 3.5 and the node:crypto of Node 24 can use it';

/** NIST's algorithms 17 to 19 are ML-DSA's (FIPS 204), and 20 to 31 are SLH-DSA's (FIPS 205). */
export function postQuantumName(oidHex: string): string | undefined {
  const last = /^60864801650304031([1-9a-f])$/.exec(oidHex)?.[1];
  return last && (['ML-DSA-44', 'ML-DSA-65', 'ML-DSA-87'][Number(last) - 1] ?? 'SLH-DSA');
}

function identifier(type: KeyType, parameters: ArrayLike<number> = []): Uint8Array {
  return element(SEQUENCE, element(OID, fromHex(oids[type])), parameters);
}

function wrap(algorithm: Uint8Array, keyBytes: Uint8Array): Uint8Array {
  return element(SEQUENCE, algorithm, element(BIT_STRING, [0], keyBytes));
}

export function pkcs1ToSpki(pkcs1: Uint8Array): Uint8Array {
  return wrap(identifier('rsa', element(NULL)), pkcs1);
}

export function rsaSpki(modulus: Uint8Array, exponent: Uint8Array): Uint8Array {
  return pkcs1ToSpki(element(SEQUENCE, integer(modulus), integer(exponent)));
}

export function dsaSpki(p: Uint8Array, q: Uint8Array, g: Uint8Array, y: Uint8Array): Uint8Array {
  return wrap(identifier('dsa', element(SEQUENCE, integer(p), integer(q), integer(g))), integer(y));
}

function ecIdentifier(curveName: unknown): Uint8Array {
  const curve = namedCurves.find(({ name }) => name === curveName);
  if (curve === undefined) {
    throw invalidKey("the key's curve must be P-256, P-384, P-521 or secp256k1 in this format");
  }
  return identifier('ec', element(OID, fromHex(curve.oid)));
}

export function ecSpki(curveName: unknown, point: Uint8Array): Uint8Array {
  return wrap(ecIdentifier(curveName), point);
}

export function edwardsSpki(type: EdwardsType, point: Uint8Array): Uint8Array {
  return wrap(identifier(type), point);
}

function pkcs8(algorithm: Uint8Array, key: Uint8Array): Uint8Array {
  return element(SEQUENCE, element(INTEGER, [0]), algorithm, element(OCTET_STRING, key));
}

export function edwardsPkcs8(type: EdwardsType, seed: Uint8Array): Uint8Array {
  return pkcs8(identifier(type), element(OCTET_STRING, seed));
}

export function ecPkcs8(curveName: unknown, scalar: Uint8Array): Uint8Array {
  const sec1 = element(SEQUENCE, element(INTEGER, [1]), element(OCTET_STRING, scalar));
  return pkcs8(ecIdentifier(curveName), sec1);
}

export function certificateSpki(certificate: Uint8Array): Uint8Array {
  const fields = readSequence(readSequence(certificate)[0]?.whole);
  const hasVersion = fields[0]?.tag === 0xa0;
  const spki = fields[hasVersion ? 6 : 5];
  if (spki === undefined) throw damagedKey('the certificate holds no public key');
  return spki.whole;
}

/** The modulus of an RSA key, or the public value of a DSA key. */
export function firstNumber(spki: Uint8Array): Uint8Array {
  const keyBytes = (readSequence(spki)[1] as Element).content.subarray(1);
  const numbers = firstElement(keyBytes) as Element;
  const first = numbers.tag === SEQUENCE ? (firstElement(numbers.content) as Element) : numbers;
  return first.content;
}

function isZeroOrOne(number: Uint8Array): boolean {
  const digits = withoutLeadingZeros(number);
  return digits.length === 0 || (digits.length === 1 && digits[0] === 1);
}

function checkRsa(keyBytes: Uint8Array): void {
  const [modulus, exponent] = readSequence(keyBytes);
  if (modulus === undefined || exponent === undefined || isZeroOrOne(modulus.content)) {
    throw damagedKey('an RSA key has a modulus and an exponent');
  }
  if (withoutLeadingZeros(modulus.content).length * 8 > MAX_RSA_BITS) {
    throw limitExceeded(`an RSA key may have at most ${MAX_RSA_BITS} bits`);
  }
  if (isZeroOrOne(exponent.content)) {
    throw forgeableKey('its RSA exponent is 0 or 1, under which anyone can sign');
  }
}

function toNumber({ content }: Element): bigint {
  return BigInt(`0x0${bytesToText(content, 'hex')}`);
}

function checkDsa(parameters: Element, keyBytes: Uint8Array): void {
  const [p, , g] = readSequence(parameters.whole);
  const y = firstElement(keyBytes);
  if (p === undefined || g === undefined || y === undefined) {
    throw damagedKey('a DSA key has p, q, g and a public value');
  }
  const minusOne = toNumber(p) - 1n;
  if ([g, y].map(toNumber).some((value) => value <= 1n || value >= minusOne)) {
    throw forgeableKey(
      'its DSA generator or public value is 0, 1, or p - 1 and up, under which anyone can sign',
    );
  }
}

/** Reads a key's type, and refuses keys that OpenSSL would take although they prove nothing. */
export function parseSpki(spki: Uint8Array): PublicKeyInfo {
  const [algorithm, bits, extra] = readSequence(spki);
  const [oid, parameters] = readSequence(algorithm?.whole);
  if (oid?.tag !== OID || bits?.tag !== BIT_STRING || bits.content[0] !== 0 || extra) {
    throw damagedKey('it is not a SubjectPublicKeyInfo');
  }
  const oidHex = bytesToText(oid.content, 'hex');
  const type = (Object.keys(oids) as KeyType[]).find((name) => oids[name] === oidHex);
  if (type === undefined) {
    const name = postQuantumName(oidHex);
    if (name === undefined) throw notForSigning();
    throw invalidKey(`the key is an ${name} key, which is not read; ${POST_QUANTUM_ADVICE}`);
  }
  const keyBytes = bits.content.subarray(1);
  if (type === 'ed25519' || type === 'ed448') {
    if (parameters !== undefined) throw damagedKey('an EdDSA key has no parameters');
    checkEdwardsPoint(type, keyBytes);
    return { type, spki: edwardsSpki(type, keyBytes), keyBytes, curveOid: undefined };
  }
  if (type === 'rsa' || type === 'rsa-pss') checkRsa(keyBytes);
  else if (parameters === undefined) throw damagedKey('its parameters are missing');
  else if (type === 'dsa') checkDsa(parameters, keyBytes);
  if (type === 'ec' && keyBytes.length < 2) throw forgeableKey('it is the point at infinity');
  const curveOid = parameters?.tag === OID ? bytesToText(parameters.content, 'hex') : undefined;
  return { type, spki, keyBytes, curveOid };
}
