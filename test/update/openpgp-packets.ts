// Writes Ed25519 OpenPGP keys packet by packet (RFC 9580), including those that gpg would not make.
import { createPrivateKey, createPublicKey, hash, sign } from 'node:crypto';
import { verifyFile } from 'hashwright/update';
import { app, read } from './support.js';

const ED25519_OID = '092b06010401da470f01';
const PKCS8_PREFIX = '302e020100300506032b657004220420';
const hashIds = { sha1: 2, sha256: 8, sha512: 10 };

export const join = (...parts) => Buffer.concat(parts.flat(9).map((part) => Buffer.from(part)));
const hex = (text) => Buffer.from(text, 'hex');
const number = (value, size) => hex(value.toString(16).padStart(2 * size, '0'));

/** Days count from the start of 2020. */
export const dateOf = (day) => new Date(Date.UTC(2020, 0, 1 + day));
const timeOf = (day) => number(dateOf(day) / 1000, 4);

export const packet = (tag, body) =>
  join(Buffer.from([0xc0 | tag, 255]), number(body.length, 4), body);
const subpacket = (type, body) => join(number(body.length + 1, 1), number(type, 1), body);

function mpi(bytes) {
  const bits = BigInt(`0x${bytes.toString('hex')}`)
    .toString(2)
    .replace(/^0/, '').length;
  return join(number(bits, 2), bytes.subarray(bytes.length - Math.ceil(bits / 8)));
}

export const armor = (bytes, title = 'PUBLIC KEY BLOCK') =>
  `-----BEGIN PGP ${title}-----\n\n${bytes.toString('base64').replace(/.{64}/g, '$&\n')}\n-----END PGP ${title}-----\n`;

/** With a checksum line, as gpg writes it. */
export function checkedArmor(bytes, original = bytes) {
  let crc = 0xb704ce;
  for (const byte of original) {
    crc ^= byte << 16;
    for (let bit = 0; bit < 8; bit++) crc = crc & 0x800000 ? (crc << 1) ^ 0x1864cfb : crc << 1;
  }
  return armor(bytes).replace(/\n+-----END/, `\n=${number(crc, 3).toString('base64')}\n-----END`);
}

/** The same name gives the same key. `point`, `curve` and `signDigest` replace its own. */
export function makeKey(name, { point, curve = `16${ED25519_OID}`, signDigest } = {}) {
  const seed = hash('sha256', name, 'buffer');
  const secret = createPrivateKey({
    key: join(hex(PKCS8_PREFIX), seed),
    format: 'der',
    type: 'pkcs8',
  });
  const publicBytes =
    point ?? createPublicKey(secret).export({ format: 'der', type: 'spki' }).subarray(-32);
  const body = join(hex('04'), timeOf(0), hex(curve), mpi(join(hex('40'), publicBytes)));
  const hashed = join(hex('99'), number(body.length, 2), body);
  const fingerprint = hash('sha1', hashed, 'buffer');
  return {
    seed,
    publicBytes,
    body,
    hashed,
    fingerprint,
    packet: packet(6, body),
    signDigest: signDigest ?? ((digest) => sign(null, digest, secret)),
  };
}

/** `expires` is the key's last day, and `lapses` the signature's own. A `forged` one does not verify. */
function signatureBody(key, type, signed, options) {
  const { day = 0, expires, lapses, flags, isPrimary, revoker, embedded, forged } = options;
  const { algorithm = 'sha256', critical } = options;
  const subpackets = join(
    subpacket(2, timeOf(day)),
    subpacket(33, join(hex('04'), key.fingerprint)),
    expires ? subpacket(9, number(expires * 86_400, 4)) : [],
    lapses ? subpacket(3, number((lapses - day) * 86_400, 4)) : [],
    flags ? subpacket(27, number(flags, 1)) : [],
    isPrimary ? subpacket(25, hex('01')) : [],
    revoker ? subpacket(12, join(hex('8016'), revoker.fingerprint)) : [],
    embedded ? subpacket(32, embedded) : [],
    critical ? subpacket(0x80 | 100, hex('00')) : [],
  );
  const start = Buffer.from([4, type, 22, hashIds[algorithm]]);
  const fields = join(start, number(subpackets.length, 2), subpackets);
  const digest = hash(
    algorithm,
    join(signed, fields, hex('04ff'), number(fields.length, 4)),
    'buffer',
  );
  const value = key.signDigest(forged ? hex('00') : digest);
  const issuer = subpacket(16, key.fingerprint.subarray(-8));
  return join(
    fields,
    number(issuer.length, 2),
    issuer,
    digest.subarray(0, 2),
    mpi(value.subarray(0, 32)),
    mpi(value.subarray(32)),
  );
}

export const signature = (key, type, signed, options = {}) =>
  packet(2, signatureBody(key, type, signed, options));

/** A user ID and one signature of it. */
export function userId(key, name, { type = 0x13, by = key, ...options } = {}) {
  const bytes = Buffer.from(name, 'latin1');
  const signed = [key.hashed, hex('b4'), number(bytes.length, 4), bytes];
  return join(packet(13, bytes), signature(by, type, signed, options));
}

/** A subkey and its binding. `consent` is 'given', 'forged' or 'missing'. */
export function subkey(key, sub, { consent = 'given', ...options } = {}) {
  const signed = [key.hashed, sub.hashed];
  const embedded =
    consent !== 'missing' && signatureBody(sub, 0x19, signed, { forged: consent === 'forged' });
  return join(
    packet(14, sub.body),
    signature(key, 0x18, signed, { flags: 2, embedded, ...options }),
  );
}

export const revocation = (key, by = key) => signature(by, 0x20, key.hashed, { day: 5 });

export const TODAY = 100;
export const signedBy = (key, options) =>
  signature(key, 0, read('app.bin'), { day: 1, ...options });

/** 'OK', or the reason for the refusal. */
export const verdictOf = (promise) =>
  promise.then(
    () => 'OK',
    (error) => error.code?.replace('ERR_HASHWRIGHT_', '') ?? error,
  );
export const verify = (keys, signer, options) =>
  verifyFile(app, { keys, signature: signedBy(signer), now: dateOf(TODAY), ...options });
export const judge = (keys, signer, options) => verdictOf(verify(keys, signer, options));
