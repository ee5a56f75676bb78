// Tells a damaged entry, which must fail the check, from a title, which must not.
import { findTag, isMostlyHex } from './digest-text.js';

export const DAMAGED = 'this looks like an entry, but is damaged, cut off or of an unknown dialect';

// Titles often quote a commit or a signing key.
const otherIdentifier = /\b(?:commit|revision|fingerprint|signed-by|key)\W{1,3}[\da-f]{7,64}\b/gi;
const identifierInName = /(?<=[./-])(?:commit|revision|fingerprint|key)\b/gi;
/** What xxhsum puts before a digest, but not a name such as `XXH3_64bits` or `XXH3_state_t`. */
const xxh3Prefix = /^\\?XXH3_(?!(?:64|128)(?:bits|$| \w)|[a-z]{0,9}[g-z][a-z]{2})/;
const fileName = /\.[a-z][a-z\d]{0,7}$/i;

export function looksLikeFileName(text: string): boolean {
  return fileName.test(text) || text.includes('/') || text.includes('\\');
}

/** Words and URLs switch between capitals, small letters and digits far less often. */
function looksLikeBase64(word: string): boolean {
  const runs = word.match(/[A-Z]+|[a-z]+|\d+/g) ?? [];
  return word.endsWith('=') || (word.length >= 30 && runs.length > word.length * 0.45);
}

function holdsDigest(text: string): boolean {
  const rest = text.replace(otherIdentifier, '');
  return (
    (rest.match(/[a-z\d]{16,}/gi) ?? []).some(isMostlyHex) ||
    (rest.match(/[\w+/-]{20,}=?/g) ?? []).some(looksLikeBase64) ||
    /(?:\b[\da-f]{2,8} {1,2}){7}[\da-f]{2}/i.test(rest)
  );
}

/** As `holdsDigest`, but a file such as `server.key` does not make its digest a key's. */
export function holdsFileDigest(text: string): boolean {
  return holdsDigest(text.replace(identifierInName, ''));
}

function startsLikeEntry(text: string, afterEntries: boolean): boolean {
  const [, word = '', gap] = /^\\?([\w+/=-]*)( [ *]|\t| |\.\.\.|…|$)/.exec(text) ?? [];
  if (gap === undefined || !/[a-z\d]/i.test(word)) return false;
  const isHex = /^[\da-f]+$/i.test(word);
  if (gap === '') return afterEntries && (isHex || word.length >= 20);
  const isCut = (isHex && /\d/.test(word)) || /^sha\d{3}-[\w+/]*\d/.test(word);
  if (gap === ' ') return word.length >= 32 || (isCut && word.length > 3 && /[a-f]/i.test(word));
  return isHex || isCut || word.length >= 20 || (afterEntries && looksLikeFileName(text));
}

function startsLikeTaggedEntry(text: string, afterEntries: boolean): boolean {
  const tag = /^\\?([\w/-]{3,16}) *\(/.exec(text)?.[1];
  const algorithm = findTag(tag ?? '')?.algorithm;
  if (algorithm === undefined) return false;
  if (/\) *=/.test(text)) return true;
  const endsWithFileName = /\.[a-z][a-z\d]*\)$/i.test(text);
  // `blake3 (Linux builds)` and `BLAKE3 (blake3.io)` are titles, wherever they stand.
  if (algorithm.isProjectName) {
    const namesFile = endsWithFileName && !/\.(?:com|org|net|io|dev)\)$/.test(text);
    return tag?.startsWith(algorithm.tag) === true && (namesFile || !text.includes(')'));
  }
  return afterEntries || !/\):?$/.test(text) || endsWithFileName;
}

/** For a trimmed line that no dialect could read. */
export function looksLikeEntry(text: string, afterEntries: boolean): boolean {
  return (
    holdsDigest(text) ||
    xxh3Prefix.test(text) ||
    startsLikeEntry(text, afterEntries) ||
    startsLikeTaggedEntry(text, afterEntries)
  );
}

/** The same for SFV, whose short digests at the end of a line mean something only among others. */
export function looksLikeSfvEntry(text: string): boolean {
  const words = text.split(/\s+/);
  const last = words.at(-1) ?? '';
  const isFile = (word: string): boolean => looksLikeFileName(word) && !word.includes('://');
  return words.slice(-3).some(isFile) || (last.length > 4 && isMostlyHex(last));
}

/** Any digest, in a name that runs on into another entry because a line end is lost. */
export const digestInName = /[\s,:](?:[\da-f]{32}|[a-z\d+/]{22,86}=|(?:[\da-f]{2,8} {1,2}){7})/i;

export function holdsControlCharacters(text: string): boolean {
  // Tabs, page breaks, colours and DOS's end-of-file mark all occur in text.
  return (text.match(/[^\P{Cc}\t-\r\x80-\x9f]/gu) ?? []).some((c) => c !== '\x1b' && c !== '\x1a');
}
