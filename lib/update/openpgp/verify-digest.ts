import type { AnyKeyPacket, Config, SignaturePacket } from 'openpgp';
import { messageOf, unsupported } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { damagedSignature, refusal } from '../errors.js';

const BINARY = 0;
/** Past the two bytes that the packet repeats, and within what DSA and ECDSA keep of a digest. */
const CONTROL_BYTE = 2;

/** Lets the package do the arithmetic, and judge the signature's critical subpackets. */
export async function verifyDigest(
  packet: SignaturePacket,
  key: AnyKeyPacket,
  digest: Buffer,
  { label, config }: { label: string; config: Config },
): Promise<void> {
  let wasRead = false;
  function verify(value: Buffer): Promise<void> {
    // `hashed` is how the package passes a digest that it streamed itself.
    const get = (): Buffer => {
      wasRead = true;
      return value;
    };
    Object.defineProperty(packet, 'hashed', { get, set() {}, configurable: true });
    // A null date leaves the dates to the caller.
    return packet.verify(key, BINARY, {}, null as unknown as Date, true, config);
  }

  // That field is not documented. A version that judged anything else, such as an empty message,
  // would give a wrong digest the same answer as the right one.
  const wrong = Buffer.from(digest);
  wrong.writeUInt8(wrong.readUInt8(CONTROL_BYTE) ^ 1, CONTROL_BYTE);
  const acceptsWrong = await verify(wrong).then(
    () => true,
    () => false,
  );
  const failure = await verify(digest).then(
    () => undefined,
    (cause: unknown) => ({ cause }),
  );
  if (!wasRead || (acceptsWrong && !failure)) {
    throw unsupported(
      "this version of the openpgp package does not verify the file's digest; install openpgp@6.3",
    );
  }
  if (failure) {
    const why = escapeText(messageOf(failure.cause));
    if (/^Unknown critical/.test(why)) {
      const what = `has a condition that cannot be checked (${why}); use gpg`;
      throw refusal('WRONG_FORMAT', `${label} ${what}`, failure.cause);
    }
    throw damagedSignature(label, `it is forged or was changed (${why})`, failure.cause);
  }
}
