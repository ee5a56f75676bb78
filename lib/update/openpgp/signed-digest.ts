// The digest that an OpenPGP signature covers (RFC 9580, section 5.2.4). Computing it here, and
// not in the package's web streams, keeps one pass over the file, at native speed.
import type { AnyKeyPacket, SignaturePacket } from 'openpgp';
import { active } from '#backend';
import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import { type Framing, type WantedDigest, wantDigest } from '../content-digests.js';

const hashNames = new Map([
  [1, 'md5'],
  [2, 'sha1'],
  [3, 'ripemd160'],
  [8, 'sha256'],
  [9, 'sha384'],
  [10, 'sha512'],
  [11, 'sha224'],
  [12, 'sha3-256'],
  [14, 'sha3-512'],
]);

/** Version 6 signatures have a salt of this size, by the size of their digest. */
const saltSizes = new Map([
  [28, 16],
  [32, 16],
  [48, 24],
  [64, 32],
]);

const CR = 13;
const LF = 10;
const PIECE = 64 * 1024;

export function hashOf({ hashAlgorithm }: SignaturePacket): Algorithm | undefined {
  const name = hashNames.get(hashAlgorithm ?? 0);
  return name === undefined ? undefined : resolveAlgorithm(name);
}

function saltOf(packet: SignaturePacket): Uint8Array {
  return (packet as { salt?: Uint8Array | null }).salt ?? Buffer.alloc(0);
}

/** A longer salt could swallow the start of the signed data, and so verify the rest alone. */
export function fitsKey(packet: SignaturePacket, key: AnyKeyPacket): boolean {
  const saltSize = packet.version === 6 ? saltSizes.get(hashOf(packet)?.digestSize ?? 0) : 0;
  return packet.version === key.version && saltOf(packet).length === saltSize;
}

/** Converts text so that each bare LF becomes CRLF. */
export function toCrlf(): NonNullable<Framing['convert']> {
  let buffer: Buffer | undefined;
  let previous = 0;
  return function* (chunk) {
    buffer ??= Buffer.allocUnsafe(2 * PIECE);
    const converted = buffer;
    for (let start = 0; start < chunk.length; start += PIECE) {
      const end = Math.min(start + PIECE, chunk.length);
      let [length, last] = [0, previous];
      for (let i = start; i < end; i++) {
        const byte = chunk[i] as number;
        if (byte === LF && last !== CR) converted[length++] = CR;
        converted[length++] = byte;
        last = byte;
      }
      previous = last;
      yield converted.subarray(0, length);
    }
  };
}

function trailerOf(packet: SignaturePacket): Buffer {
  const signedFields = packet.signatureData as Uint8Array;
  const end = Buffer.from([packet.version, 0xff, 0, 0, 0, 0]);
  end.writeUInt32BE(signedFields.length, 2);
  return Buffer.concat([signedFields, end]);
}

/** For a signature of content. */
export function wantSignedDigest(
  packet: SignaturePacket,
  algorithm: Algorithm,
  convert: Framing['convert'],
): WantedDigest {
  return wantDigest(algorithm, { prefix: saltOf(packet), convert, suffix: trailerOf(packet) });
}

/** For a signature of a key. Undefined if its hash algorithm is unknown. */
export function digestOf(packet: SignaturePacket, signedParts: Buffer[]): Buffer | undefined {
  const algorithm = hashOf(packet);
  if (algorithm === undefined) return undefined;
  const message = Buffer.concat([saltOf(packet), ...signedParts, trailerOf(packet)]);
  return active.hash(algorithm, message, 'buffer', algorithm.digestSize) as Buffer;
}

/** A signature repeats two bytes of its digest, which tell what it is about without its key. */
export function isAbout(packet: SignaturePacket | undefined, signedParts: Buffer[]): boolean {
  try {
    const start = packet && digestOf(packet, signedParts)?.subarray(0, 2);
    return start?.equals(packet?.signedHashValue as Uint8Array) ?? false;
  } catch (error) {
    // In FIPS mode, one old key's MD5 would otherwise stop every key in its file.
    if (hashOf(packet as SignaturePacket)?.name === 'md5') return false;
    throw error;
  }
}
