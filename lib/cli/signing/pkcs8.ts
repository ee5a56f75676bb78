import { createCipheriv, type KeyObject, pbkdf2Sync, randomBytes } from 'node:crypto';
import { base64 } from '../../encoding/base64.js';
import { element, integer, NULL, OCTET_STRING, OID, SEQUENCE } from '../../signature/keys/der.js';

// Node's own export is fixed at 2,048 rounds, which hardly slows down guessing.
const ROUNDS = 600_000;

const oid = (hex: string): Uint8Array => element(OID, Buffer.from(hex, 'hex'));
const PBES2 = oid('2a864886f70d01050d');
const PBKDF2 = oid('2a864886f70d01050c');
const HMAC_SHA256 = oid('2a864886f70d0209');
const AES_256_CBC = oid('60864801650304012a');

/** An EncryptedPrivateKeyInfo with PBES2, as in RFC 8018. */
function encrypt(der: Buffer, passphrase: string | Buffer): Uint8Array {
  const [salt, iv, rounds] = [randomBytes(16), randomBytes(16), Buffer.alloc(4)];
  rounds.writeUInt32BE(ROUNDS);
  const cipher = createCipheriv(
    'aes-256-cbc',
    pbkdf2Sync(passphrase, salt, ROUNDS, 32, 'sha256'),
    iv,
  );
  const encrypted = Buffer.concat([cipher.update(der), cipher.final()]);
  const prf = element(SEQUENCE, HMAC_SHA256, element(NULL));
  const derivation = element(SEQUENCE, element(OCTET_STRING, salt), integer(rounds), prf);
  const parameters = element(
    SEQUENCE,
    element(SEQUENCE, PBKDF2, derivation),
    element(SEQUENCE, AES_256_CBC, element(OCTET_STRING, iv)),
  );
  return element(SEQUENCE, element(SEQUENCE, PBES2, parameters), element(OCTET_STRING, encrypted));
}

export function toPkcs8Pem(key: KeyObject, passphrase: string | Buffer | undefined): string {
  const der = key.export({ type: 'pkcs8', format: 'der' });
  const label = passphrase === undefined ? 'PRIVATE KEY' : 'ENCRYPTED PRIVATE KEY';
  const body = base64.encode(passphrase === undefined ? der : encrypt(der, passphrase), {
    wrap: 64,
  });
  der.fill(0);
  return `-----BEGIN ${label}-----\n${body}\n-----END ${label}-----\n`;
}
