// The date after which a signed list must no longer be used, as Debian's Release files state it.
import type { Bytes } from '#platform';
import { concatBytes } from '../core/bytes.js';
import { HashwrightError } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { Judge } from './content.js';
import { byteText, type Document, MAX_LIST_SIZE } from './document.js';
import { refusal } from './errors.js';

const RFC_2822 =
  /^(?:\w{3}, +)?\d\d? +\w{3} +\d{4} +\d\d?:\d\d(?::\d\d)? +(?:UTC?|GMT|Z|[+-]\d{4})$/;
const ISO_8601 = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/;
/** After any comment mark, blank or BOM. */
const VALID_UNTIL = /^[^a-z\d\r\n]*Valid-Until[ \t]*:(.*)$/gim;
/** What may stand above a list's entries: a blank line, a comment, or a field that may be folded. */
const HEADER_LINE = /^(?:$|[\s#;]|\/\/|[\w-]+:)/;
/** The head of a Release file's section, a digest before a name, or a tagged line. */
const FIRST_ENTRY =
  /^(?:(?:MD5Sum|SHA\d+):\s*$|\s*\\?[\da-fA-F]{32,}\s+\S|\\?[\w-]+ ?\(.+\) ?= [\da-fA-F]{32})/;
const MAX_HEADER_SIZE = 16 * 1024;

/** Every such line counts, wherever it stands: one that was passed over would never expire. */
export function checkValidUntil({ bytes, label }: Document, now: Date): void {
  // Zeros are left by UTF-16 that was appended to other text, or that is not wholly valid.
  for (const [, value = ''] of byteText(bytes).replaceAll('\0', '').matchAll(VALID_UNTIL)) {
    const text = value.trim();
    const end = RFC_2822.test(text) || ISO_8601.test(text) ? Date.parse(text) : Number.NaN;
    if (Number.isNaN(end)) {
      throw new HashwrightError(
        'ERR_HASHWRIGHT_LIST_DAMAGED',
        `${label} has a Valid-Until of ${quote(text, 60)}, which is not a date with a time zone`,
      );
    }
    if (now.getTime() > end) {
      const date = new Date(end).toISOString();
      throw refusal('EXPIRED', `${label} expired at ${date} (Valid-Until); download a current one`);
    }
  }
}

function startsAsList(chunks: Bytes[]): boolean {
  const head = byteText(concatBytes(chunks).subarray(0, MAX_HEADER_SIZE));
  for (const line of head.split(/[\r\n]/)) {
    if (FIRST_ENTRY.test(line)) return true;
    // An archive pads its first name with zeros, and that name may look like a comment.
    if (!HEADER_LINE.test(line) || line.includes('\0\0\0')) break;
  }
  return false;
}

/**
 * Adds that check to the verdict on a file that is verified by itself. All of a `message` from
 * inside its signature is searched. Any other file must start as a list does, since an archive or
 * a script may hold such a line by chance, and is searched as far as a list may go.
 */
export function withValidUntil<Verdict>(
  judge: Judge<Verdict>,
  message: Bytes | undefined,
  now: Date,
): Judge<Verdict> {
  const held: Bytes[] = [];
  let size = 0;
  let isList: boolean | undefined;
  return {
    digests: judge.digests ?? [],
    update(chunk) {
      judge.update?.(chunk);
      if (message !== undefined || isList === false || size >= MAX_LIST_SIZE) return;
      size += chunk.length;
      if (size >= MAX_HEADER_SIZE)
        isList ??= startsAsList([...held, chunk.subarray(0, MAX_HEADER_SIZE)]);
      if (isList !== false) held.push(concatBytes([chunk]));
    },
    async finish(file) {
      const verdict = await judge.finish(file);
      isList ??= startsAsList(held);
      const bytes = message ?? (isList ? concatBytes(held) : undefined);
      if (bytes !== undefined) checkValidUntil({ bytes, label: file.label }, now);
      return verdict;
    },
  };
}
