// `name digest` and `name: digest`, perhaps with the algorithm before the digest.
import { quote } from '../../../core/escape.js';
import { DAMAGED, looksLikeEntry } from '../damage.js';
import { type DigestText, findTag, readDigestText } from '../digest-text.js';
import { hasExtension, hasLostLastDigest, isNameAndColon, LOST } from '../lost-digests.js';
import type { Dialect, Row, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const MIN_HEX_LENGTH = 32;
/** A bullet, a quotation or emphasis. */
const markup = /^(?:(?:[-*+>]|\d{1,4}[.)])$|[-*+>]\s|\*\*)/;

/** A shorter one could be a date, a version or a commit. */
export function readLongDigest(text: string): DigestText | undefined {
  const digest = readDigestText(text);
  return digest && digest.hex.length >= MIN_HEX_LENGTH ? digest : undefined;
}

/** Where nothing marks its end, only an extension tells a name with blanks from a sentence. */
export function isPlainName(name: string): boolean {
  if (name === '' || /[|`]|:\/\/|[=:]$/.test(name) || markup.test(name) || findTag(name))
    return false;
  return !/\s/.test(name) || hasExtension(name);
}

function splitLastWord(text: string): [rest: string, word: string] {
  const start = Math.max(text.lastIndexOf(' '), text.lastIndexOf('\t')) + 1;
  return [text.slice(0, start).trimEnd(), text.slice(start)];
}

/** Takes the digest and its label off the end of a trimmed line. */
export function splitLastDigest(
  text: string,
): { rest: string; tag: string | undefined; digest: DigestText } | undefined {
  let [rest, word] = splitLastWord(text);
  let digest = readLongDigest(word);
  if (digest === undefined && rest === '') {
    rest = word.slice(0, word.lastIndexOf(':') + 1);
    digest = readLongDigest(word.slice(rest.length));
  }
  if (digest === undefined) return undefined;
  const [before, label] = splitLastWord(rest.endsWith(' =') ? rest.slice(0, -2) : rest);
  const tag = /^\(?([\w/-]+)\)?:?$/.exec(label)?.[1];
  return tag && findTag(tag) ? { rest: before, tag, digest } : { rest, tag: undefined, digest };
}

function readRow(text: string, line: number): Row | undefined {
  const { rest, tag, digest } = splitLastDigest(text.trim()) ?? {};
  if (rest === undefined) return undefined;
  const hasColon = rest.endsWith(':');
  const name = hasColon ? rest.slice(0, -1).trimEnd() : rest;
  // Among lines without a colon or a label, those are part of a name.
  const layout = `name${hasColon ? ':' : ''}${tag ? ' tag' : ''}`;
  return isPlainName(name) ? { line, name, tag, digest, layout } : undefined;
}

export function nameFirst(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  const colonDoubts = titles.createDoubts();
  return {
    follow(text, line) {
      // `#1.mp3` is a name.
      const row = /^[#;][^\s#;]/.test(text) ? readRow(text, line) : undefined;
      if (row) doubts.lines.set(line, [row]);
      return false;
    },
    read(text, line) {
      const row = readRow(text, line);
      // `server.key` and a digest may also be a title that names a signing key.
      if (!row || !(doubts.isConfirmed || looksLikeEntry(text.trim(), false))) return false;
      doubts.isConfirmed = true;
      colonDoubts.isConfirmed ||= row.layout?.includes(':') === true;
      sink.add(row);
      return true;
    },
    onTitle(text, line) {
      const row = readRow(text, line);
      if (row) doubts.lines.set(line, [row]);
      else if (hasLostLastDigest(text, doubts.isConfirmed)) doubts.lines.set(line, DAMAGED);
      else if (isNameAndColon(text)) colonDoubts.lines.set(line, `${quote(text.trim())} ${LOST}`);
    },
  };
}
