// `gpg --print-md` writes `name: ` and the digest in groups, wrapped over lines, and `--print-mds`
// puts `SHA256 = ` between them. A long name has a line to itself, and standard input has none.
import { DAMAGED } from '../damage.js';
import { isMostlyHex, readDigestText } from '../digest-text.js';
import { hasLostLastDigest } from '../lost-digests.js';
import type { Dialect, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const MIN_DIGITS = 32;
const MAX_DIGITS = 128;
/** gpg starts a new line after a name of more bytes than this. */
const MAX_INLINE_NAME = 38;
const group = /^(?:[\da-f]{2}|[\da-f]{4}|[\da-f]{8})$/i;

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
  // `01 02 03.mp3 BFA10B73` is SFV.
  const isGrouped = groups.length >= 3 && digits >= (name === undefined && !tag ? 30 : 16);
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
  const isHeading = text.includes(' ') && /^\s|\s\s|^\S{8} |MD\d|SHA\d/i.test(text);
  return isHeading ? undefined : text.slice(0, -1);
}

export function gpg(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  let record: (Groups & { text: string; line: number }) | undefined;

  function end(): void {
    if (record === undefined) return;
    const { name, tag, groups, text, line } = record;
    record = undefined;
    // `Builds: 20240101 20240102 20240103` is a title.
    if (groups.join('').length < MIN_DIGITS && tag === undefined) {
      titles.add(text, line);
      doubts.lines.set(line, DAMAGED);
      return;
    }
    doubts.isConfirmed = true;
    sink.add({ line, name, tag, digest: readDigestText(joinGroups(groups) ?? ''), layout: 'gpg' });
  }

  /** certutil's old pairs lack the wider gap that gpg leaves in the middle. */
  const isCertutil = (text: string): boolean => /^(?:\w\w )+\w\w?$/.test(text.trim());

  /** A damaged line of groups would otherwise pass for SFV. */
  function refuseGroups(text: string, line: number): boolean {
    const isGrouped = /^(?:\s[\dA-F]{8}){4}$/.test(text.trimEnd().slice(-36));
    if (isGrouped) sink.damaged(line, DAMAGED);
    return isGrouped;
  }

  return {
    end,
    follow(text, line) {
      if (record === undefined) return sink.isSfv && refuseGroups(text, line);
      if (text.trim() === '') return false;
      const { groups } = record;
      if (groups.length === 0) {
        const found = isCertutil(text) ? undefined : splitGroups(text);
        if (found && found.name === undefined) {
          record = { ...record, tag: found.tag, groups: found.groups };
          return true;
        }
      } else if (groups.length < MAX_DIGITS) {
        const words = text.trim().split(/\s+/, MAX_DIGITS);
        if (words.every((word) => group.test(word) && word.length === groups[0]?.length)) {
          groups.push(...words);
          return true;
        }
      }
      end();
      return false;
    },
    read(text, line) {
      const found = isCertutil(text) ? undefined : splitGroups(text);
      const name = found ? found.name : longNameIn(text.trimEnd());
      if (found || name !== undefined) {
        record = { tag: undefined, groups: [], ...found, name, text, line };
        return true;
      }
      return refuseGroups(text, line);
    },
    onTitle(text, line) {
      const isRemnant = /(?:^|\s)(?:MD|SHA|RMD)\d+ =|^\s+[\dA-F]{2,8}(?:\s|$)/.test(text);
      if (isRemnant || hasLostLastDigest(text)) doubts.lines.set(line, DAMAGED);
    },
  };
}
