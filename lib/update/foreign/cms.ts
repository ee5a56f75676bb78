// CMS SignedData (RFC 5652), also known as PKCS#7, and S/MIME around it (RFC 8551).
import { type Foreign, type Sample, SEQUENCE_HEAD } from './sample.js';

export const SIGNED_DATA = `${SEQUENCE_HEAD}06092a864886f70d010702`;

const START = new RegExp(`^${SIGNED_DATA}`);
/** Version 1 with no digest algorithm, and so with no signer. */
const CERTIFICATES_ONLY = new RegExp(`^${SIGNED_DATA}a0.{2,10}${SEQUENCE_HEAD}0201013100`);
const MIME_HEADERS = /^(?:[\w-]+:.*\r?\n(?:[ \t].*\r?\n)*)+/;
const SMIME_TYPE = /application\/(?:x-)?pkcs7-(?:signature|mime)/i;

export function recognizeCms({ asn1, text }: Sample): Foreign | undefined {
  if (CERTIFICATES_ONLY.test(asn1)) {
    return {
      name: 'a PKCS#7 bundle of certificates (.p7b)',
      advice: "take the signer's certificate out with: openssl pkcs7 -print_certs",
    };
  }
  const advice = 'verify it with: openssl cms -verify';
  if (START.test(asn1)) return { name: 'a CMS (PKCS#7) signature', advice };
  const headers = MIME_HEADERS.exec(text.slice(0, 8192))?.[0] ?? '';
  return SMIME_TYPE.test(headers) ? { name: 'a CMS message in S/MIME', advice } : undefined;
}
