// Keys in ASN.1 that are not loaded: PKCS#12 stores (RFC 7292), and post-quantum keys.
import { POST_QUANTUM_ADVICE, postQuantumName } from '../../signature/keys/spki.js';
import { type Foreign, hasMembers, type Sample, SEQUENCE_HEAD } from './sample.js';

const PFX = new RegExp(`^${SEQUENCE_HEAD}020103${SEQUENCE_HEAD}06092a864886f70d01070[12]`);
/** An algorithm with no parameters before a key's bytes: in SPKI, in PKCS#8 or in a certificate. */
const KEY_ALGORITHM =
  /^(?:30..|30(?:8...|82....|..)02010[01]|(?:..)*?3082....)300b0609(6086480165030403..)0[34]/;

export function recognizePkcs12({ asn1 }: Sample): Foreign | undefined {
  const advice = "take the signer's certificate out with: openssl pkcs12 -in FILE -clcerts -nokeys";
  return PFX.test(asn1) ? { name: 'a PKCS#12 store (.p12, .pfx)', advice } : undefined;
}

export function recognizePostQuantumKey(sample: Sample): Foreign | undefined {
  const oid = sample.asn1.startsWith('30') ? KEY_ALGORITHM.exec(sample.asn1)?.[1] : undefined;
  const name = hasMembers(sample, 'kty')
    ? /"alg"\s*:\s*"(ML-DSA-\d\d)"/.exec(sample.text)?.[1]
    : postQuantumName(oid ?? '');
  return name ? { name: `an ${name} key`, advice: POST_QUANTUM_ADVICE } : undefined;
}
