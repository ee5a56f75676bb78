import type { EncodedPrivateKey } from '../../backend/signatures.js';
import { damagedKey, invalidKey } from '../errors.js';
import { tryBase64 } from '../text-bytes.js';
import { type KeySource, sourceFromDer } from './source.js';

export type Wanted = 'public' | 'private';

interface Block {
  label: string;
  /** Undefined if the END line is missing. */
  body: string | undefined;
}

// Word processors turn runs of hyphens into dashes.
const boundary =
  /[-\u2010-\u2015]{1,5} ?(BEGIN|END)\s{1,20}([A-Z\d][A-Z\d\s]{2,60})[-\u2010-\u2015]{1,5}/g;

const traditional = new Map<string, EncodedPrivateKey['syntax']>([
  ['RSA PRIVATE KEY', 'pkcs1'],
  ['EC PRIVATE KEY', 'sec1'],
  ['DSA PRIVATE KEY', 'dsa'],
]);

const foreign: [RegExp, string][] = [
  [/^PGP /, "OpenPGP data; verifyFile in 'hashwright/update' reads OpenPGP keys"],
  [
    /^OPENSSH PRIVATE/,
    "a private key in OpenSSH's own format; to verify, pass its .pub file, and to sign, use a PKCS#8 key",
  ],
  [/^SSH2 .*PRIVATE/, "a private key in SSH2's own format; pass its public key"],
  [/^SSH2 /, 'an RFC 4716 key whose BEGIN line was changed; copy it again from its source'],
  [/SIGNATURE/, 'a signature; check the order of the arguments'],
  [/REQUEST$/, 'a certificate request; take its key out with: openssl req -in FILE -pubkey -noout'],
  [/PARAMETERS$/, 'only the parameters for a key; pass the key itself'],
];

function findBlocks(text: string): Block[] {
  const marks = [...text.matchAll(boundary)].map((match) => ({
    begins: match[1] === 'BEGIN',
    label: (match[2] ?? '').replace(/\s+/g, ' ').trim(),
    start: match.index,
    end: match.index + match[0].length,
  }));
  if (marks[0]?.begins === false) throw damagedKey('its PEM block has no BEGIN line');
  return marks.flatMap(({ begins, label, end }, i) => {
    const next = marks[i + 1];
    const closed = next !== undefined && !next.begins && next.label === label;
    return begins ? [{ label, body: closed ? text.slice(end, next.start) : undefined }] : [];
  });
}

function chooseBlock(blocks: Block[], wanted: Wanted): Block {
  const labelled = (pattern: RegExp): Block[] => blocks.filter(({ label }) => pattern.test(label));
  const publicKeys = labelled(/^((RSA|DSA|EC|ECDSA|ED25519) )?PUBLIC KEY$/);
  const privateKeys = labelled(/^((RSA|DSA|EC|ED25519|ENCRYPTED) )?PRIVATE KEY$/);
  // A chain starts with its own certificate; the rest are its issuers'.
  const leaf = labelled(/^(X509 )?CERTIFICATE$/).slice(0, 1);
  const order =
    wanted === 'public' ? [publicKeys, leaf, privateKeys] : [privateKeys, publicKeys, leaf];
  const [block, ...others] = order.find((group) => group.length > 0) ?? [];
  if (others.length > 0) {
    throw invalidKey(`the text holds ${others.length + 1} keys; pass one at a time`);
  }
  if (block !== undefined) return block;
  const known = foreign.find(([pattern]) => labelled(pattern).length > 0);
  throw invalidKey(`the key is ${known?.[1] ?? 'PEM, but holds no key or certificate'}`);
}

function decodeBody(body: string): Uint8Array {
  // Quotes and commas are left by a key that was written as a list of strings.
  const der = tryBase64(body.replace(/["',\\>]/g, ''));
  if (der === undefined) throw damagedKey('its PEM block is not whole Base64');
  return der;
}

/** Undefined if the text has no PEM boundary. Line breaks do not matter. */
export function sourceFromPem(text: string, wanted: Wanted): KeySource | undefined {
  const blocks = findBlocks(text);
  if (blocks.length === 0) return undefined;
  const { label, body } = chooseBlock(blocks, wanted);
  if (body === undefined) throw damagedKey(`its PEM block has no END ${label} line`);

  const syntax = traditional.get(label);
  const header = /DEK-Info: ?([\w-]{1,40}), ?/.exec(body);
  if (syntax === undefined || header === null) return sourceFromDer(decodeBody(body));
  // With the line breaks gone, only the cipher says where its IV ends.
  const cipher = header[1] ?? '';
  const start = header.index + header[0].length;
  const end = start + (/^(AES|ARIA|CAMELLIA|SEED|SM4)/i.test(cipher) ? 32 : 16);
  const iv = body.slice(start, end);
  if (!/^[\da-f]+$/i.test(iv)) throw damagedKey('its DEK-Info line is malformed');
  return { privateKey: { der: decodeBody(body.slice(end)), syntax, dekInfo: `${cipher},${iv}` } };
}
