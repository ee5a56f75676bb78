import { namedCurves } from '../../backend/signature-curves.js';
import { damagedKey, invalidKey } from '../errors.js';
import { tryBase64 } from '../text-bytes.js';
import { element, integer, SEQUENCE, withoutLeadingZeros } from './der.js';
import type { KeySource } from './source.js';
import { ecPkcs8, ecSpki, edwardsPkcs8, edwardsSpki, notForSigning, rsaSpki } from './spki.js';

type Jwk = Record<string, unknown>;

const MAX_MEMBER_LENGTH = 4096;

function member(jwk: Jwk, name: string): Uint8Array {
  const text = jwk[name];
  const bytes = typeof text === 'string' && text.length <= MAX_MEMBER_LENGTH && tryBase64(text);
  if (!bytes) throw damagedKey(`the JWK's "${name}" is missing or not Base64url`);
  return bytes;
}

function rsaSource(jwk: Jwk): KeySource {
  const spki = rsaSpki(member(jwk, 'n'), member(jwk, 'e'));
  if (jwk.d === undefined) return { spki };
  const numbers = ['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'].map((name) => member(jwk, name));
  const der = element(SEQUENCE, ...[Uint8Array.of(0), ...numbers].map(integer));
  return { spki, privateKey: { der, syntax: 'pkcs1' } };
}

function ecSource(jwk: Jwk): KeySource {
  const size = Math.ceil((namedCurves.find(({ name }) => name === jwk.crv)?.bits ?? 521) / 8);
  const point = new Uint8Array(1 + 2 * size);
  point[0] = 4;
  for (const [i, name] of ['x', 'y'].entries()) {
    // Some libraries drop a coordinate's leading zeros, and some add one.
    const digits = withoutLeadingZeros(member(jwk, name));
    if (digits.length > size) throw damagedKey(`the JWK's "${name}" is too long for its curve`);
    point.set(digits, 1 + (i + 1) * size - digits.length);
  }
  const spki = ecSpki(jwk.crv, point);
  if (jwk.d === undefined) return { spki };
  return { spki, privateKey: { der: ecPkcs8(jwk.crv, member(jwk, 'd')), syntax: 'pkcs8' } };
}

function edwardsSource(jwk: Jwk): KeySource {
  if (jwk.crv !== 'Ed25519' && jwk.crv !== 'Ed448') throw notForSigning();
  const type = jwk.crv === 'Ed25519' ? 'ed25519' : 'ed448';
  const spki = edwardsSpki(type, member(jwk, 'x'));
  if (jwk.d === undefined) return { spki };
  return { spki, privateKey: { der: edwardsPkcs8(type, member(jwk, 'd')), syntax: 'pkcs8' } };
}

/** A JWK, or a set that holds just one. */
export function sourceFromJwk(value: object): KeySource {
  const { keys } = value as Jwk;
  if (Array.isArray(keys) && keys.length !== 1) {
    throw invalidKey(`the JWK set holds ${keys.length} keys; pick one by its "kid"`);
  }
  const jwk: Jwk = (Array.isArray(keys) ? keys[0] : value) ?? {};
  if (jwk.kty === 'RSA') return rsaSource(jwk);
  if (jwk.kty === 'EC') return ecSource(jwk);
  if (jwk.kty === 'OKP') return edwardsSource(jwk);
  if (jwk.kty === 'oct') throw invalidKey('the JWK is a secret (symmetric) key; use hmac with it');
  throw invalidKey('the key is JSON, but not a JWK whose "kty" is RSA, EC or OKP');
}
