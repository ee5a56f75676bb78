// The start of a document, in the views that formats are recognised by.
import { type Bytes, bytesToText } from '#platform';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText } from '../document.js';

export interface Sample {
  bytes: Bytes;
  /** As `byteText` gives it, without blanks at either end. */
  text: string;
  /** The start of its ASN.1 in hex, out of any PEM or Base64. */
  asn1: string;
}

/** A format that is recognised, and is not read. */
export interface Foreign {
  /** To follow "is". */
  name: string;
  /** What reads it. */
  advice: string;
  /** Whether it is read as a checksum list, though not as a signature. */
  isList?: boolean;
}

/** Matches the tag and the length of an ASN.1 SEQUENCE in hex. BER may leave the length open. */
export const SEQUENCE_HEAD = '30(?:[0-7].|80|81..|82.{4}|83.{6}|84.{8})';

/** This reaches a certificate's key. */
const ASN1_LENGTH = 1536;
const BASE64_START = /(?:^|-----BEGIN [A-Z\d #]{2,40}-----)\s*(M[A-Za-z\d+/\s]{23,2200})/;

export function sampleOf(bytes: Bytes): Sample {
  const text = byteText(bytes).trim();
  const digits = BASE64_START.exec(text)?.[1]?.replace(/\s/g, '') ?? '';
  const decoded = tryDecodeBase64(digits.slice(0, digits.length & ~3));
  const der = bytes[0] === 0x30 || !decoded ? bytes : decoded;
  return { bytes, text, asn1: bytesToText(der.subarray(0, ASN1_LENGTH), 'hex') };
}

/** Whether the text is JSON with all these names in it. It may be cut off, so it is not parsed. */
export function hasMembers({ text }: Sample, ...names: string[]): boolean {
  return text.startsWith('{') && names.every((name) => new RegExp(`"${name}"\\s*:`).test(text));
}
