// The DIGESTS beside Gentoo's images, and the Manifest of GLEP 74.
import { findAlgorithm } from '../../../core/algorithms.js';
import { DAMAGED, looksLikeEntry } from '../damage.js';
import { readDigestText } from '../digest-text.js';
import { type Dialect, MAX_DIGESTS_PER_FILE, type RowSink, type Section } from '../row.js';
import type { Titles } from '../titles.js';

/** Gentoo's algorithms that we lack, with their sizes. Under `# FILE HASH` lie ordinary lines. */
const unknownSizes = new Map([
  ['WHIRLPOOL', 64],
  ['STREEBOG256', 32],
  ['STREEBOG512', 64],
]);

function sectionOf(tag = ''): Section | undefined {
  const size = findAlgorithm(tag)?.digestSize ?? unknownSizes.get(tag.toUpperCase());
  return size === undefined ? undefined : { tag, hexLength: 2 * size };
}

/** An entry that has run into its heading, or whose first digit has become a comment's mark. */
function isEntryInComment(text: string, section: Section | undefined): boolean {
  const tag = /^# (\w{3,16}) HASH.?[\da-f]{32,130} [ *]\S/.exec(text)?.[1];
  if (tag !== undefined) return sectionOf(tag) !== undefined;
  return (
    section !== undefined && /^[#;][\da-f]+(?= [ *])/.exec(text)?.[0].length === section.hexLength
  );
}

/** GNU lines under comments such as `# BLAKE2B HASH`. Any other text ends a section. */
export function gentooDigests(sink: RowSink): Dialect {
  return {
    follow(text, line) {
      if (text[0] !== '#' && (!sink.section || /^\s*(?:$|[\da-f]{32})/i.test(text))) return false;
      const isDamaged = isEntryInComment(text, sink.section);
      if (isDamaged) sink.damaged(line, DAMAGED);
      sink.section = sectionOf(/^# (\w{3,16}) HASH\s*$/i.exec(text)?.[1]);
      return isDamaged;
    },
  };
}

const fileType = /^\s*(?:DIST|EBUILD|AUX|MISC|DATA|MANIFEST)(?:\s|$)/;

function unescapeName(name: string): string | undefined {
  let isValid = true;
  const plain = name.replace(/\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8})?/g, (_, code) => {
    const point = Number.parseInt(code?.slice(1), 16);
    isValid &&= point < 0xd800 || (point > 0xdfff && point <= 0x10ffff);
    return isValid ? String.fromCodePoint(point) : '';
  });
  return isValid ? plain : undefined;
}

/** `DIST name size BLAKE2B digest SHA512 digest`. */
export function gentooManifest(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  return {
    read(text, line) {
      if (!fileType.test(text) || !looksLikeEntry(text.trim(), false)) return false;
      const [type, escaped = '', size = '', ...pairs] = text.trim().split(/[ \t]+/);
      if (!/^\d{1,15}$/.test(size) || pairs.length === 0) return false;
      if (pairs.length > 2 * MAX_DIGESTS_PER_FILE) return false;
      doubts.isConfirmed = true;
      const path = unescapeName(escaped);
      if (path === undefined || pairs.length % 2 === 1) {
        sink.damaged(line, 'the Manifest entry is cut off, or its name has a wrong escape');
        return true;
      }
      const name = type === 'AUX' ? `files/${path}` : path;
      for (let i = 0; i < pairs.length; i += 2) {
        const digest = readDigestText(pairs[i + 1] as string);
        sink.add({ line, name, tag: pairs[i], digest, size: Number(size), isStrict: true });
      }
      return true;
    },
    onTitle(text, line) {
      if (fileType.test(text)) doubts.lines.set(line, DAMAGED);
      else if (/^(?:IGNORE|TIMESTAMP) \S+\s*$/.test(text)) doubts.lines.set(line, []);
    },
  };
}
