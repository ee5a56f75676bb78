// The digest that an OpenPGP signature covers (RFC 9580, section 5.2.4). Computing it here, and
// not in the package's web streams, keeps one pass over the file, at native speed.
import type { AnyKeyPacket, SignaturePacket } from 'openpgp';
import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import { type RunningDigest, startDigest } from '../primitives.js';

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

/** Passes text on with each bare LF made CRLF. */
function withCrlf(update: RunningDigest['update']): RunningDigest['update'] {
  const converted = Buffer.allocUnsafe(2 * PIECE);
  let previous = 0;
  return (chunk) => {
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
      update(converted.subarray(0, length));
    }
  };
}

export function startSignedDigest(
  packet: SignaturePacket,
  algorithm: Algorithm,
  isText: boolean,
): RunningDigest {
  const context = startDigest(algorithm);
  context.update(saltOf(packet));
  return {
    update: isText ? withCrlf(context.update) : context.update,
    digest() {
      const signedFields = packet.signatureData as Uint8Array;
      const trailer = Buffer.from([packet.version, 0xff, 0, 0, 0, 0]);
      trailer.writeUInt32BE(signedFields.length, 2);
      context.update(Buffer.concat([signedFields, trailer]));
      return context.digest();
    },
  };
}

/** For a signature of a key. Undefined if its hash algorithm is unknown. */
export function digestOf(packet: SignaturePacket, signedBytes: Buffer): Buffer | undefined {
  const algorithm = hashOf(packet);
  if (algorithm === undefined) return undefined;
  const context = startSignedDigest(packet, algorithm, false);
  context.update(signedBytes);
  return context.digest();
}
