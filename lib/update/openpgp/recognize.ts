// How OpenPGP's documents start. Browsers load this too, to name what they cannot verify.
import type { Sample } from '../foreign/sample.js';
import type { Identity } from '../formats/format.js';
import { startsWithPacket } from './packets.js';

export const BEGIN_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----';
export const BEGIN_SIGNATURE = '-----BEGIN PGP SIGNATURE-----';

/** Armor, a packet compressed in one of three ways, or a one-pass signature in either framing. */
const MESSAGE_STARTS = [
  '-----BEGIN PGP MESSAGE-----',
  '\xa3\x01',
  '\xa3\x02',
  '\xa3\x03',
  '\x90\x0d\x03',
  '\xc4\x0d\x03',
];

export function recognizeOpenpgp({ bytes, text }: Sample): Identity | undefined {
  const isArmored = text.startsWith(BEGIN_SIGNATURE) || text.startsWith(BEGIN_MESSAGE);
  if (isArmored || startsWithPacket(bytes, 'signature')) {
    return { kind: 'signature', format: 'openpgp' };
  }
  if (startsWithPacket(bytes, 'key')) return { kind: 'key' };
  if (!MESSAGE_STARTS.some((start) => text.startsWith(start))) return undefined;
  const advice = 'use gpg, or --detach-sign';
  return { kind: 'foreign', name: 'the output of gpg --sign', advice, onlyFor: 'openpgp' };
}
