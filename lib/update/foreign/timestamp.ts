// The messages of the Time-Stamp Protocol (RFC 3161).
import { SIGNED_DATA } from './cms.js';
import { type Foreign, type Sample, SEQUENCE_HEAD } from './sample.js';

const TST_INFO = '060b2a864886f70d0109100104';
const GRANTED = `${SEQUENCE_HEAD}30[0-7].02010[01](?:..){0,120}?`;
/** A token is CMS whose content is a TSTInfo. A response puts its status before that. */
const TOKEN = new RegExp(`^(?:${GRANTED})?${SIGNED_DATA}(?:..){0,64}?${TST_INFO}`);
/** Version 1, and a digest under the name of SHA-1 or of one of NIST's later hashes. */
const REQUEST = new RegExp(
  `^${SEQUENCE_HEAD}02010130..30..06(?:052b0e03021a|096086480165030402..)(?:0500)?04`,
);

export function recognizeTimestamp({ asn1 }: Sample): Foreign | undefined {
  if (REQUEST.test(asn1)) {
    const advice = "it vouches for nothing, and 'openssl ts -query -text' shows it";
    return { name: 'a request for an RFC 3161 timestamp', advice };
  }
  const advice = "it says when a file existed, not who made it, and 'openssl ts -verify' checks it";
  return TOKEN.test(asn1) ? { name: 'an RFC 3161 timestamp', advice } : undefined;
}
