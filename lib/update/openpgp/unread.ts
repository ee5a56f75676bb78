// Decides whether what could not be read of a key file might revoke a key. The files are trusted,
// so this looks for accidents: any sign of the key, or of a revocation, is enough to refuse.
import { invalidKey } from '../../signature/errors.js';
import type { Certificate, KeyComponent } from './certificate.js';
import type { Unread } from './key-blocks.js';

const MAX_NOTES = 5;
const PIECE_SIZE = 16;
/** A key's version, date, algorithm and size, which other keys share. */
const KEY_HEADER_SIZE = 10;
const ID_SIZE = 8;
const V4_FINGERPRINT_SIZE = 20;

/** Pieces of a key's numbers. A damaged copy has another fingerprint, but still has some of these. */
function piecesOf({ packet }: KeyComponent): Buffer[] {
  const body = Buffer.from(packet?.write() ?? []);
  const pieces: Buffer[] = [];
  for (let at = body.length - PIECE_SIZE; at >= KEY_HEADER_SIZE; at -= PIECE_SIZE) {
    pieces.push(body.subarray(at, at + PIECE_SIZE));
  }
  return pieces;
}

/** The IDs of the keys that may revoke a certificate: its own, and its designated revokers'. */
export function issuerIdsOf({ primary, subkeys, userIds }: Certificate): Buffer[] {
  const revokers = [primary, ...subkeys.values(), ...userIds.values()]
    .flatMap(({ signatures }) => signatures)
    .flatMap(({ revocationKeyFingerprint: print }) => {
      if (!print || print.length < V4_FINGERPRINT_SIZE) return [];
      const isVersion4 = print.length === V4_FINGERPRINT_SIZE;
      return [Buffer.from(isVersion4 ? print.subarray(-ID_SIZE) : print.subarray(0, ID_SIZE))];
    });
  return [Buffer.from(primary.id, 'hex'), ...revokers];
}

/** The first block that might revoke `key`, or bring its expiry forward. */
export function mightRevoke(
  blocks: Unread[],
  certificate: Certificate,
  key: KeyComponent,
): Unread | undefined {
  if (blocks.length === 0) return undefined;
  const keys = [...new Set([certificate.primary, key])];
  const signs = [
    ...issuerIdsOf(certificate),
    Buffer.from(key.id, 'hex'),
    ...keys.flatMap(piecesOf),
  ];
  return blocks.find(
    ({ bytes, hasRevocation }) => hasRevocation || signs.some((sign) => bytes.includes(sign)),
  );
}

export function mightRevokeError(
  { where, fault }: Pick<Unread, 'where' | 'fault'>,
  subject: string,
): Error {
  return invalidKey(
    `${where} ${fault}, and what cannot be read there might be a copy or a revocation of ` +
      `${subject}; get the file again from its publisher, or take that block out if you know ` +
      'that it revokes nothing',
  );
}

/** For the result of a key that none of these blocks might revoke. */
export function notesOn(blocks: Unread[]): string[] {
  const notes = blocks
    .slice(0, MAX_NOTES)
    .map(({ where, fault }) => `${where} ${fault}; what could not be used was passed over`);
  const more = blocks.length - MAX_NOTES;
  if (more > 0) notes.push(`${more} more ${more > 1 ? 'blocks have' : 'block has'} such faults`);
  return notes;
}
