// Guesses what a document is, to word an error. Nothing is ever accepted because of this.
// A format is a function in its own file, and a row in `recognizers`.
import type { Bytes } from '#platform';
import { looksLikeHtml } from '../core/text.js';
import { MAX_SIGNATURE_SIZE } from './document.js';
import { refusal } from './errors.js';
import { recognizeCms } from './foreign/cms.js';
import { recognizeFeed } from './foreign/feeds.js';
import { recognizeJws } from './foreign/jws.js';
import { recognizePkcs12, recognizePostQuantumKey } from './foreign/key-containers.js';
import { type Foreign, type Sample, sampleOf } from './foreign/sample.js';
import { recognizeDsse, recognizeTuf } from './foreign/signed-json.js';
import { recognizeSignedNote } from './foreign/signed-note.js';
import { recognizeTimestamp } from './foreign/timestamp.js';
import type { Identity } from './formats/format.js';
import { recognizeMinisign, recognizeSignedGzip } from './formats/minisign-file.js';
import { recognizeRaw } from './formats/raw-signature.js';
import { recognizeSsh } from './keys/ssh-keys.js';
import { recognizeOpenpgp } from './openpgp/recognize.js';

/** How much of a file of any size is looked at. */
export const IDENTIFY_LENGTH = 16 * 1024;

const PLAIN_ERROR =
  /^(?:(?:error:? )?[45]\d\d\b[ -~]{0,80}|not found|forbidden|access denied|unauthorized)\s*$/i;
const JSON_ERROR = /^\{\s*"(?:errors?|message|status|statusCode|code|detail)"\s*:/;

function recognizeFailedDownload({ text }: Sample): Identity | undefined {
  if (text === '') return { kind: 'empty' };
  const isPage = looksLikeHtml(text) || PLAIN_ERROR.test(text) || JSON_ERROR.test(text);
  return isPage ? { kind: 'error page' } : undefined;
}

/** The first that answers wins, so a narrower format stands above a wider one. */
const recognizers: readonly ((sample: Sample) => Identity | Foreign | undefined)[] = [
  recognizeMinisign,
  recognizeSignedGzip,
  recognizeSsh,
  recognizeOpenpgp,
  recognizeTimestamp,
  recognizeCms,
  recognizePkcs12,
  recognizePostQuantumKey,
  recognizeTuf,
  recognizeDsse,
  recognizeJws,
  recognizeFeed,
  recognizeSignedNote,
  recognizeRaw,
  recognizeFailedDownload,
];

export function identify(bytes: Bytes): Identity | undefined {
  const sample = sampleOf(bytes.subarray(0, MAX_SIGNATURE_SIZE));
  for (const recognize of recognizers) {
    const found = recognize(sample);
    if (found) return 'kind' in found ? found : { kind: 'foreign', ...found };
  }
  return undefined;
}

/** What to say after the document's name, if it is in a format that is not read. */
export function describeForeign(
  found: Identity | undefined,
  trusted: readonly string[] = [],
): string | undefined {
  if (found?.kind !== 'foreign' || (found.onlyFor && !trusted.includes(found.onlyFor))) {
    return undefined;
  }
  return `${found.onlyFor ? 'looks like' : 'is'} ${found.name}, which is not read; ${found.advice}`;
}

/** A better error for a document that failed as a checksum list, if it is something else. */
export function notAList(bytes: Bytes, subject: string): Error | undefined {
  const found = identify(bytes);
  if (found?.kind !== 'foreign' || found.onlyFor || found.isList) return undefined;
  return refusal(
    'WRONG_FORMAT',
    `${subject} is ${found.name}, not a checksum list; ${found.advice}`,
  );
}
