import type { EncodedPrivateKey } from '../../backend/signatures.js';
import { invalidKey } from '../errors.js';
import { BIT_STRING, INTEGER, OCTET_STRING, readSequence, SEQUENCE } from './der.js';
import { certificateSpki, pkcs1ToSpki } from './spki.js';

/** A key, freed from whatever it was wrapped in. */
export interface KeySource {
  /** Of a private key too, if its format gives the public half. */
  spki?: Uint8Array;
  privateKey?: EncodedPrivateKey;
}

/** Tells the syntaxes apart by their shape, since labels and file names are often wrong. */
export function sourceFromDer(der: Uint8Array): KeySource {
  const fields = readSequence(der);
  const [first, second, third] = fields.map(({ tag }) => tag);
  const secret = (syntax: EncodedPrivateKey['syntax']): KeySource => ({
    privateKey: { der, syntax },
  });
  if (first === SEQUENCE) {
    if (second === BIT_STRING) return { spki: der };
    if (second === OCTET_STRING) return secret('encrypted-pkcs8');
    if (second === SEQUENCE && third === BIT_STRING) return { spki: certificateSpki(der) };
  } else if (first === INTEGER) {
    if (second === SEQUENCE && third === OCTET_STRING) return secret('pkcs8');
    if (second === OCTET_STRING) return secret('sec1');
    if (second === INTEGER && fields.length === 2) return { spki: pkcs1ToSpki(der) };
    if (second === INTEGER && fields.length === 6) return secret('dsa');
    if (second === INTEGER && fields.length >= 9) return secret('pkcs1');
    if (second === SEQUENCE && fields[0]?.content[0] === 3) {
      throw invalidKey(
        'the key is a PKCS#12 (.p12, .pfx) file; take the key out with: openssl pkcs12 -in FILE -nocerts',
      );
    }
  }
  throw invalidKey('the key is DER, but not SPKI, PKCS#1, PKCS#8, SEC1 or an X.509 certificate');
}
