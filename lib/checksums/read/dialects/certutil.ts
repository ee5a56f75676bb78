// certutil -hashfile writes three lines: a sentence with the algorithm and the name, the digest,
// and `CertUtil: …`. Only the digest and that word are the same in every language.
import { findAlgorithm } from '../../../core/algorithms.js';
import { readDigestText } from '../digest-text.js';
import type { Dialect, Row, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const algorithmWord = /(?<![a-z\d])(?:MD[245]|SHA(?:1|256|384|512))(?![a-z\d])/i;
const MAX_WORDS = 24;

// With the algorithm cut out. The first group is the word for "file" that old versions add.
const knownWordings = [
  /^hash (?:of|de|di|van) (file |archivo |arquivo |bestand )?(.+)$/is,
  /^hash (del (?:archivo|file) |do arquivo )(.+)$/is,
  /^-Hash (?:von |(der Datei ))(.+)$/is,
  /^Hachage (?:de |(du fichier ))(.+)$/is,
  /^Х[эе]ш (файла )?(.+)$/is,
  /^ハッシュ \((?:対象|(ファイル)) (.+)\)$/s,
  /^()的 (.+) 哈希$/s,
  /^哈希\((文件) (.+)\)$/s,
];

/** Every run of whole words, one of which is the name. */
function wordRuns(sentence: string): string[] {
  const words = [...sentence.matchAll(/[^\s()（）"'«»„“”]+/g)].slice(0, MAX_WORDS);
  return words.flatMap((first, i) =>
    words.slice(i).map((last) => sentence.slice(first.index, last.index + last[0].length)),
  );
}

interface Heading {
  text: string;
  line: number;
  tag: string;
  sentence: string;
  wording: RegExpExecArray | undefined;
}

function readHeading(text: string, line: number): Heading | undefined {
  const tag = /[:：]$/.test(text) && text.length < 1024 ? algorithmWord.exec(text) : null;
  if (tag === null) return undefined;
  const after = text.slice(tag.index + tag[0].length, -1);
  const sentence = `${text.slice(0, tag.index).trimEnd()} ${after.trimStart()}`.trim();
  const wording = knownWordings.map((known) => known.exec(sentence)).find(Boolean) ?? undefined;
  return { text, line, tag: tag[0], sentence, wording };
}

function nameIn(
  { sentence, wording }: Heading,
  isOldStyle: boolean,
): Pick<Row, 'name' | 'alternatives'> {
  if (wording === undefined) {
    const windowsPath = /(?:\b[a-z]:\\|\\\\).*\\/is.exec(sentence);
    const rest = windowsPath ? sentence.slice(windowsPath.index + windowsPath[0].length) : sentence;
    return { name: sentence, alternatives: wordRuns(rest) };
  }
  const [, fileWord = '', name = ''] = wording;
  if (!/^\S+ $/.test(fileWord) || /^[a-z]:\\|^\\\\/i.test(name)) return { name };
  const whole = fileWord + name;
  return isOldStyle ? { name, alternatives: [whole] } : { name: whole, alternatives: [name] };
}

/** Also reads bare digests. */
export function certutil(sink: RowSink, titles: Titles): Dialect {
  let heading: Heading | undefined;
  let bare: Row | undefined;
  let isOldStyle = false;

  function flush(next: 'trailer' | 'other' | 'end'): void {
    if (heading && bare && (next === 'trailer' || heading.wording)) {
      sink.add({ ...bare, ...nameIn(heading, isOldStyle), tag: heading.tag, windows: true });
    } else {
      if (heading?.wording && next === 'end')
        sink.damaged(heading.line, 'no digest follows this heading');
      else if (heading) titles.add(heading.text, heading.line);
      if (bare) sink.add(bare);
    }
    heading = bare = undefined;
  }

  function readBare(text: string, line: number): Row | undefined {
    const [, label, value = text] = /^([\w-]{3,12})(?:sum)? ?[:=] +(\S+)$/i.exec(text) ?? [];
    if (label !== undefined && !findAlgorithm(label)) return undefined;
    const isSpaced = /^(?:[\da-f]{2} ){3,}[\da-f]{1,2}$/i.test(value);
    const digest = readDigestText(isSpaced ? value.replaceAll(' ', '') : value);
    // A date on a line of its own is no CRC, unless the list says so.
    if (digest === undefined || digest.hex.length < 8) return undefined;
    const isExpected = sink.expected !== undefined && sink.expected.digestSize <= 8;
    const isLabelled = label !== undefined && !findAlgorithm(label)?.isProjectName;
    if (/^\d{8,14}$/.test(value) && !isLabelled && !isExpected) return undefined;
    return { line, name: undefined, digest, tag: label };
  }

  function startDigest(text: string, line: number): boolean {
    bare = readBare(text, line);
    isOldStyle = /^\w\w /.test(text);
    return bare !== undefined;
  }

  return {
    end: () => flush('end'),
    follow(untrimmed, line) {
      const text = untrimmed.trim();
      if (/^CertUtil ?[:：] /i.test(text)) {
        if (bare === undefined) sink.damaged(line, 'certutil gave no valid digest for a file');
        flush('trailer');
        return true;
      }
      if (text === '' || (heading === undefined && bare === undefined)) return false;
      if (bare === undefined && startDigest(text, line)) return true;
      flush(readHeading(text, line)?.wording ? 'end' : 'other');
      return false;
    },
    read(text, line) {
      // A blank line leaves a record open, so it must not replace it.
      if (text.trim() === '') return false;
      if (startDigest(text.trim(), line)) return true;
      heading = readHeading(text.trim(), line);
      return heading !== undefined;
    },
  };
}
