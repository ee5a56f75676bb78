// Signatures from `ssh-keygen -Y sign`, as OpenSSH's PROTOCOL.sshsig describes them.
import { decodeLatin1, decodeUtf8, encodeUtf8 } from '#platform';
import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import { concatBytes } from '../../core/bytes.js';
import { quote } from '../../core/escape.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { element, integer, SEQUENCE } from '../../signature/keys/der.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { publicKeyFromSpki } from '../../signature/keys/load.js';
import { parseSshKey, SshReader } from '../../signature/keys/ssh.js';
import { wantDigest } from '../content-digests.js';
import { byteText, type Document } from '../document.js';
import { damagedSignature, fileMismatch, refusal, successes, wrongKey } from '../errors.js';
import { checkSshLimits, isUnsupportedSshType, sshFingerprint } from '../keys/ssh-keys.js';
import type { PlainKey } from '../keys/trusted-key.js';
import { refuseWeakHash, refuseWeakKey } from '../policy.js';
import { isSignedBy } from '../primitives.js';
import type { Check, Policy, Verifier } from './format.js';

const MAGIC = 'SSHSIG';
const ARMOR = /^-----BEGIN SSH SIGNATURE-----([^-]*)-----END SSH SIGNATURE-----$/;

/** By signature type: the type of key that makes it, and the hash inside it. */
const schemes = new Map<string, [keyType: string, hash?: string]>([
  ['ssh-ed25519', ['ssh-ed25519']],
  ['ecdsa-sha2-nistp256', ['ecdsa-sha2-nistp256', 'sha256']],
  ['ecdsa-sha2-nistp384', ['ecdsa-sha2-nistp384', 'sha384']],
  ['ecdsa-sha2-nistp521', ['ecdsa-sha2-nistp521', 'sha512']],
  ['rsa-sha2-256', ['ssh-rsa', 'sha256']],
  ['rsa-sha2-512', ['ssh-rsa', 'sha512']],
  ['ssh-rsa', ['ssh-rsa', 'sha1']],
]);

interface SshSignature {
  label: string;
  /** Only says which trusted key to try. */
  keyBlob: Uint8Array;
  namespace: Uint8Array;
  /** The namespace, the reserved field and the hash's name, as they were signed. */
  signedFields: Uint8Array[];
  fileHash: Algorithm;
  type: string;
  value: Uint8Array;
}

function parseSignature({ bytes, label }: Document): SshSignature {
  const blob = tryDecodeBase64(ARMOR.exec(byteText(bytes).trim())?.[1] ?? '');
  if (!blob?.length) throw damagedSignature(label, 'it is not a whole SSH SIGNATURE block');
  const malformed = (): Error => damagedSignature(label, 'its fields are malformed');
  const reader = new SshReader(blob, malformed);
  if (decodeLatin1(reader.take(MAGIC.length)) !== MAGIC || reader.uint32() !== 1) throw malformed();
  const keyBlob = reader.bytes();
  if (isUnsupportedSshType(new SshReader(keyBlob, malformed).text())) {
    throw refusal(
      'WRONG_KEY',
      `${label} was made with an OpenSSH certificate or security key (sk-), and only plain keys ` +
        'can be trusted; use ssh-keygen -Y verify',
    );
  }
  const namespace = reader.bytes();
  const reserved = reader.bytes();
  const hashName = reader.text();
  const inner = new SshReader(reader.bytes(), malformed);
  reader.end();
  if (hashName !== 'sha256' && hashName !== 'sha512') throw malformed();
  const [type, value] = [inner.text(), inner.bytes()];
  inner.end();
  const signedFields = [namespace, reserved, encodeUtf8(hashName)];
  const fileHash = resolveAlgorithm(hashName);
  return { label, keyBlob, namespace, signedFields, fileHash, type, value };
}

function claimedKey(blob: Uint8Array): { type: string; publicKey: PublicKey } | undefined {
  try {
    const { type, spki } = parseSshKey(blob);
    return { type, publicKey: publicKeyFromSpki(spki) };
  } catch {
    return undefined;
  }
}

function withLength(field: Uint8Array): Uint8Array[] {
  const length = new Uint8Array(4);
  new DataView(length.buffer).setUint32(0, field.length);
  return [length, field];
}

/** The signature in the encoding that OpenSSL takes. */
function toOpenssl({ value, label }: SshSignature, key: PublicKey): Uint8Array {
  if (key.type !== 'ec') return value;
  const reader = new SshReader(value, () => damagedSignature(label, 'its numbers are malformed'));
  const der = element(SEQUENCE, integer(reader.mpint()), integer(reader.mpint()));
  reader.end();
  return der;
}

function createCheck(key: PlainKey, keyType: string, parsed: SshSignature, policy: Policy): Check {
  const { publicKey, fingerprint } = key;
  const { label, namespace } = parsed;
  refuseWeakKey(publicKey, `the key ${fingerprint}`, policy.allowWeak);
  const [expectedKeyType, hash] = schemes.get(parsed.type) ?? [];
  if (expectedKeyType !== keyType) {
    throw damagedSignature(label, `its type ${quote(parsed.type, 40)} is not one for this key`);
  }
  const algorithm = hash === undefined ? undefined : resolveAlgorithm(hash);
  if (algorithm) refuseWeakHash(algorithm, label, policy.allowWeak);
  if (decodeLatin1(namespace) !== decodeLatin1(encodeUtf8(policy.namespace))) {
    throw refusal(
      'WRONG_NAMESPACE',
      `${label} was made for the namespace ${quote(decodeUtf8(namespace), 80)}, not ` +
        `${quote(policy.namespace)}; if the publisher signs files in that one, pass --namespace`,
    );
  }
  checkSshLimits(key, policy);
  const signature = toOpenssl(parsed, publicKey);
  const wanted = wantDigest(parsed.fileHash);
  return {
    digests: [wanted],
    finish(file) {
      const fields = [...parsed.signedFields, file.digestOf(wanted)].flatMap(withLength);
      if (
        !isSignedBy(publicKey, concatBytes([encodeUtf8(MAGIC), ...fields]), signature, algorithm)
      ) {
        throw fileMismatch(file.label, label, ', or the signature is damaged');
      }
      return { format: 'ssh', fingerprint, warnings: [] };
    },
  };
}

export function sshVerifier(keys: PlainKey[], policy: Policy): Verifier {
  return {
    format: 'ssh',
    suffixes: ['.sig', '.sshsig'],
    prepare(document) {
      const parsed = parseSignature(document);
      const claimed = claimedKey(parsed.keyBlob);
      const signers = keys.filter((key) => claimed?.publicKey.equals(key.publicKey));
      if (claimed === undefined || signers.length === 0) {
        const trusted = keys.map((key) => key.fingerprint);
        throw wrongKey(document.label, [sshFingerprint(parsed.keyBlob)], trusted);
      }
      return successes(signers, (key) => createCheck(key, claimed.type, parsed, policy));
    },
  };
}
