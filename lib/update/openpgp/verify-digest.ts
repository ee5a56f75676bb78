// The arithmetic of an OpenPGP signature, given the digest that it covers.
import type { AnyKeyPacket, Config, SignaturePacket } from 'openpgp';
import { unsupported } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { loadPublicKey } from '../../signature/keys/load.js';
import { isSignedBy } from '../primitives.js';

const BINARY = 0;
/** Past the two bytes that the packet repeats, and within what DSA and ECDSA keep of a digest. */
const CONTROL_BYTE = 2;
const ED25519_HALF = 32;

type Numbers = Record<string, Uint8Array | undefined>;

/** Names what a signature marks as critical, if it is something that cannot be checked. */
export function unknownCondition(packet: SignaturePacket): string | undefined {
  const notation = packet.rawNotations.find(({ critical }) => critical);
  if (notation) return `the critical notation ${quote(notation.name)}`;
  const subpacket = packet.unknownSubpackets.find(({ critical }) => critical);
  return subpacket && `a critical subpacket of type ${subpacket.type}`;
}

/** Undefined unless the key is for EdDSA. Throws for one of small order. */
export function edwardsKeyOf(key: AnyKeyPacket): PublicKey | undefined {
  const { algorithm } = key.getAlgorithmInfo();
  const { A, Q } = key.publicParams as Numbers;
  const point = algorithm === 'eddsaLegacy' ? Q?.subarray(1) : A;
  if (point === undefined || !algorithm.startsWith('ed')) return undefined;
  return loadPublicKey(point, { type: algorithm === 'ed448' ? 'ed448' : 'ed25519' });
}

/** The older form stores R and S as numbers, without their leading zeros. */
function edwardsSignatureOf(packet: SignaturePacket): Uint8Array {
  const { RS, r, s } = (packet as unknown as { params: Numbers }).params;
  if (RS) return RS;
  const halves = [r, s] as Uint8Array[];
  const padding = (half: Uint8Array): Buffer =>
    Buffer.alloc(Math.max(ED25519_HALF - half.length, 0));
  return Buffer.concat(halves.flatMap((half) => [padding(half), half]));
}

async function holdsByPackage(
  packet: SignaturePacket,
  key: AnyKeyPacket,
  digest: Buffer,
  config: Config,
): Promise<boolean> {
  let wasRead = false;
  function accepts(value: Buffer): Promise<boolean> {
    // `hashed` is how the package passes a digest that it streamed itself.
    const get = (): Buffer => {
      wasRead = true;
      return value;
    };
    Object.defineProperty(packet, 'hashed', { get, set() {}, configurable: true });
    // A null date leaves the dates to the caller.
    return packet.verify(key, BINARY, {}, null as unknown as Date, true, config).then(
      () => true,
      () => false,
    );
  }

  // That field is not documented. A version that judged anything else, such as an empty message,
  // would give a wrong digest the same answer as the right one.
  const wrong = Buffer.from(digest);
  wrong.writeUInt8(wrong.readUInt8(CONTROL_BYTE) ^ 1, CONTROL_BYTE);
  const acceptsWrong = await accepts(wrong);
  const holds = await accepts(digest);
  if (wasRead && !(acceptsWrong && holds)) return holds;
  throw unsupported(
    "this version of the openpgp package does not verify the file's digest; install openpgp@6.3",
  );
}

/** Whether `key` made this signature of `digest`. Its dates and conditions are left to the caller. */
export async function holdsForDigest(
  packet: SignaturePacket,
  key: AnyKeyPacket,
  digest: Buffer,
  config: Config,
): Promise<boolean> {
  if (packet.publicKeyAlgorithm !== key.algorithm) return false;
  if (!digest.subarray(0, 2).equals(packet.signedHashValue as Uint8Array)) return false;
  // The package takes an R of small order on some Nodes, and no SHA-1 self-signature on any.
  const edwards = edwardsKeyOf(key);
  if (edwards) return isSignedBy(edwards, digest, edwardsSignatureOf(packet));
  return holdsByPackage(packet, key, digest, config);
}
