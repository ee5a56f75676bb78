// The date after which a signed list must no longer be used, as Debian's Release files state it.
import { HashwrightError } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { Judge } from './content.js';
import { byteText, type Document } from './document.js';
import { refusal } from './errors.js';

const RFC_2822 =
  /^(?:\w{3}, +)?\d\d? +\w{3} +\d{4} +\d\d?:\d\d(?::\d\d)? +(?:UTC?|GMT|Z|[+-]\d{4})$/;
const ISO_8601 = /^\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$/;
/** After any comment mark, blank or BOM. */
const VALID_UNTIL = /^[^a-z\d\r\n]*Valid-Until[ \t]*:(.*)$/gim;
/** The fields of a Release file, up to its first entry. */
const RELEASE_HEADER = /^(?:[\w-]+:.*\r?\n)+?(?=(?:MD5Sum|SHA\d+):[ \t]*\r?\n [\da-f]{32,} +\d+ )/i;
const RELEASE_HEADER_SIZE = 16 * 1024;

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

/**
 * Adds that check to the verdict on a file that is verified by itself. All of a `message` from
 * inside its signature is searched. Any other file must start as a Release file does, since an
 * archive may hold such a line by chance.
 */
export function withValidUntil<Verdict>(
  judge: Judge<Verdict>,
  message: Buffer | undefined,
  now: Date,
): Judge<Verdict> {
  let head = '';
  return {
    update(chunk) {
      head += chunk.toString('latin1', 0, RELEASE_HEADER_SIZE - head.length);
      judge.update(chunk);
    },
    async finish(file) {
      const verdict = await judge.finish(file);
      const bytes = message ?? Buffer.from(RELEASE_HEADER.exec(head)?.[0] ?? '', 'latin1');
      checkValidUntil({ bytes, label: file.label }, now);
      return verdict;
    },
  };
}
