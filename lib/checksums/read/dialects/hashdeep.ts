// hashdeep's columns, and the sizes that `md5deep -z` and its siblings put before a GNU line.
import { DAMAGED } from '../damage.js';
import { isMostlyHex, readDigestText } from '../digest-text.js';
import { type Dialect, MAX_DIGESTS_PER_FILE, type RowSink } from '../row.js';
import type { Titles } from '../titles.js';

/** A whole row, or a cut one. */
const row = /^\s*(?:(?!#)[^\s,]*,|\d+\s*$)/;
const nextRow = /\d,[\da-f]{32,128},/i;

export function hashdeep(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  let tags: string[] | undefined;
  return {
    follow(text, line) {
      if (text.startsWith('%%%% ')) {
        doubts.lines.set(line, []);
        tags = /^%%%% size,([\w,-]+),filename\s*$/i.exec(text)?.[1]?.split(',');
        if (tags && tags.length > MAX_DIGESTS_PER_FILE) tags = undefined;
        return false;
      }
      if (tags === undefined) return false;
      // Its comments repeat the command, whose names may hold digests.
      if (text.startsWith('## ') && !nextRow.test(text)) return true;
      if (!row.test(text)) return false;
      doubts.isConfirmed = true;
      const [size = '', ...cells] = text.trimStart().split(',');
      // The name comes last and is never quoted, so it may hold commas.
      const name = cells.slice(tags.length).join(',');
      if (name === '' || !/^\d{1,15}$/.test(size)) {
        sink.damaged(line, 'the row is cut off, or does not fit the columns of its head');
        return true;
      }
      for (const [i, tag] of tags.entries()) {
        const digest = readDigestText(cells[i] ?? '');
        sink.add({
          line,
          name,
          tag,
          digest,
          size: Number(size),
          layout: 'hashdeep',
          nextEntry: nextRow,
        });
      }
      return true;
    },
  };
}

const sizedLine = /^( *)(\d{1,15}) {2}(\S{30,130}) [ *](.+)$/s;
const nextSizedLine = /\d {2}[\da-f]{32,128} [ *]/i;
const SIZE_WIDTH = 10;

export function md5deep(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  return {
    read(text, line) {
      const [, padding = '', size = '', value, name] = sizedLine.exec(text) ?? [];
      if (value === undefined || !isMostlyHex(value)) return false;
      // Without md5deep's padding, eight digits are a CRC.
      if (size.length === 8 && padding.length + size.length !== SIZE_WIDTH) return false;
      doubts.isConfirmed = true;
      const digest = readDigestText(value);
      sink.add({
        line,
        name,
        digest,
        size: Number(size),
        layout: 'md5deep',
        nextEntry: nextSizedLine,
      });
      return true;
    },
    onTitle(text, line) {
      if (/^ *\d+(?: {2}|\s*$)/.test(text)) doubts.lines.set(line, DAMAGED);
    },
  };
}
