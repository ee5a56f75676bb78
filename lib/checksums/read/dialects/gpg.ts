// `gpg --print-md` writes `name: ` and the digest in groups, wrapped over lines, and `--print-mds`
// puts `SHA256 = ` between them. A long name has a line to itself, and standard input has none.
import { DAMAGED, looksLikeFileName } from '../damage.js';
import { isMostlyHex, readDigestText } from '../digest-text.js';
import { hasLostLastDigest, isNameAndColon } from '../lost-digests.js';
import type { Dialect, Row, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const MIN_DIGITS = 32;
const MAX_DIGITS = 128;
/** gpg starts a new line after a name of more bytes than this. */
const MAX_INLINE_NAME = 38;
const group = /^(?:[\da-f]{2}|[\da-f]{4}|[\da-f]{8})$/i;
/** gpg writes groups of eight digits only from SHA-224 up. */
const MIN_WIDE_GROUPS = 7;
/** In a name, the digest or the last line of the entry before. */
const nextEntry = /[:=]\s+(?:[\dA-F]{2,8} +){2}|^\s+[\dA-F]{2}|^(?:[\dA-F]{8} ){4}/;
/** A label, a wrapped line, or three groups. */
const remnant =
  /(?:^|\s)(?:MD|SHA|RMD)\d+ =|^\s+[\dA-F]{2,8}(?:\s|$)|\b(?:(?:[\dA-Fa-f]{2}){1,4} {1,2}){2}[\dA-Fa-f]{2}/;
/** Elsewhere a comment, but among gpg's lines `#1.mp3` is a name. */
const commentLike = /^[#;][^\s#;]/;

interface Groups {
  name: string | undefined;
  tag: string | undefined;
  groups: string[];
}

/** Undefined unless the text ends in groups of hex digits. A few of them may be damaged. */
function splitGroups(text: string): Groups | undefined {
  const colon = text.lastIndexOf(':');
  const name = colon < 0 ? undefined : text.slice(0, colon);
  if (name !== undefined && (name.trim() === '' || !/\s/.test(text.charAt(colon + 1))))
    return undefined;
  const rest = text.slice(colon + 1).trim();
  const [label = '', tag] = /^([\w-]{2,16}) =\s+/.exec(rest) ?? [];
  const groups = rest.slice(label.length).split(/\s+/, MAX_DIGITS);
  const digits = groups.filter((word) => group.test(word)).join('').length;
  // `01 02 03.mp3 BFA10B73` is SFV, and so is a name that ends in three words like its CRC.
  const least = name !== undefined || tag ? 16 : groups.at(-1)?.length === 8 ? 40 : 30;
  const isGrouped = groups.length >= 3 && digits >= least;
  if (!isGrouped || /[./]/.test(rest) || !isMostlyHex(groups.join(''))) return undefined;
  return { name, tag, groups };
}

function joinGroups(groups: string[]): string | undefined {
  const isEven = groups.every((word) => group.test(word) && word.length === groups[0]?.length);
  return isEven ? groups.join('') : undefined;
}

/** What gpg printed for one digest, as `hex` or `tag:hex`. */
export function ungroupDigest(text: string): string | undefined {
  const { tag, groups = [] } = splitGroups(text) ?? {};
  const hex = joinGroups(groups) ?? '';
  if (hex.length < MIN_DIGITS || text.indexOf(' = ') !== text.lastIndexOf(' = ')) return undefined;
  return tag === undefined ? hex : `${tag}:${hex}`;
}

/** Headings end in a colon too, and certutil's name an algorithm among their words. */
function longNameIn(text: string): string | undefined {
  if (!text.endsWith(':') || Buffer.byteLength(text) <= MAX_INLINE_NAME + 1) return undefined;
  const isHeading = text.includes(' ') && /^\s|\s\s|MD\d|SHA\d/i.test(text);
  const startsWithCrc = /^(?:[\da-f]{8}|\S{6}==\S*) /i.test(text);
  return isHeading || startsWithCrc ? undefined : text.slice(0, -1);
}

/** Whether the groups are too few for a digest, as in `Builds: 20240101 20240102 20240103`. */
function isTitle({ name = '', tag, groups }: Groups): boolean {
  if (tag !== undefined) return false;
  if (groups[0]?.length !== 8) return groups.join('').length < MIN_DIGITS;
  return (
    groups.length < MIN_WIDE_GROUPS && !looksLikeFileName(name) && !/[A-F]/.test(groups.join(''))
  );
}

/** certutil's old pairs lack the wider gap that gpg leaves in the middle. */
function readGroups(text: string): Groups | undefined {
  return /^(?:\w\w )+\w\w?$/.test(text.trim()) ? undefined : splitGroups(text);
}

export function gpg(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  const isNamedSfv = /\.sfv$/i.test(sink.listName);
  const unnamed: Row[] = [];
  let record: (Groups & { text: string; line: number; lineCount: number }) | undefined;
  /** How many lines are neither blank nor part of an entry. */
  let otherLines = 0;

  function startRecord(text: string, line: number): boolean {
    const found = readGroups(text);
    const name = found ? found.name : longNameIn(text.trimEnd());
    if (found || name !== undefined)
      record = { tag: undefined, groups: [], ...found, name, text, line, lineCount: 1 };
    return record !== undefined;
  }

  function continueRecord(text: string): boolean {
    if (record === undefined) return false;
    const { groups } = record;
    if (groups.length === 0) {
      const found = readGroups(text);
      if (found === undefined || found.name !== undefined) return false;
      record = { ...record, tag: found.tag, groups: found.groups };
    } else {
      const words = text.trim().split(/\s+/, MAX_DIGITS);
      const fits = words.every((word) => group.test(word) && word.length === groups[0]?.length);
      if (!fits || groups.length >= MAX_DIGITS) return false;
      groups.push(...words);
    }
    record.lineCount++;
    return true;
  }

  function endRecord(): void {
    if (record === undefined) return;
    const ended = record;
    const { name, tag, groups, text, line, lineCount } = ended;
    record = undefined;
    const mayBeComment = lineCount === 1 && commentLike.test(text);
    if (isTitle(ended)) {
      if (!mayBeComment) titles.add(text, line);
      doubts.lines.set(line, DAMAGED);
      return;
    }
    otherLines -= lineCount;
    const digest = readDigestText(joinGroups(groups) ?? '');
    const row = { line, name, tag, digest, layout: 'gpg', nextEntry };
    doubts.isConfirmed ||= !mayBeComment;
    if (commentLike.test(text)) doubts.lines.set(line, mayBeComment ? [row] : []);
    if (mayBeComment) return;
    if (name === undefined) unnamed.push(row);
    else sink.add(row);
  }

  /** A damaged line of groups would otherwise pass for SFV. */
  function refuseGroups(text: string, line: number): boolean {
    const isGrouped = !isNamedSfv && /^(?:\s[\dA-F]{8}){5}$/.test(text.trimEnd().slice(-45));
    if (isGrouped) sink.damaged(line, DAMAGED);
    return isGrouped;
  }

  return {
    follow(text, line) {
      if (text.trim() === '' || text === '\x1a') return false;
      otherLines++;
      if (continueRecord(text)) return true;
      endRecord();
      if (!commentLike.test(text)) return sink.isSfv && refuseGroups(text, line);
      if (doubts.isConfirmed || sink.entries.length === 0) startRecord(text, line);
      return false;
    },
    read: (text, line) =>
      text.trim() !== '' &&
      record === undefined &&
      (startRecord(text, line) || refuseGroups(text, line)),
    onTitle(text, line) {
      const isBelowEntry = doubts.isConfirmed;
      const isCut = isBelowEntry && /: +[\dA-F][\dA-F ]{0,32}$/.test(text);
      if (
        isCut ||
        remnant.test(text) ||
        isNameAndColon(text) ||
        hasLostLastDigest(text, isBelowEntry)
      )
        doubts.lines.set(line, DAMAGED);
    },
    end() {
      endRecord();
      doubts.isConfirmed ||= otherLines === 0;
      // Any other text may name another file than the list's own name does.
      for (const row of unnamed) {
        if (otherLines === 0) sink.add(row);
        else sink.damaged(row.line, 'a digest without a file name, in a list that has other text');
      }
    },
  };
}
