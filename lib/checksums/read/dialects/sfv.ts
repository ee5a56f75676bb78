// `name BFA10B73`, and a CRC before a single space. A title may look like either.
import { findAlgorithm, isCrc } from '../../../core/algorithms.js';
import { DAMAGED, looksLikeEntry, looksLikeFileName, looksLikeSfvEntry } from '../damage.js';
import { readDigestText } from '../digest-text.js';
import type { Dialect, Row, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

function hasCrc32({ entries }: RowSink): boolean {
  for (const { digest, algorithm } of entries)
    if (digest.length === 8 && isCrc(findAlgorithm(algorithm))) return true;
  return false;
}

export function sfv(sink: RowSink, titles: Titles): Dialect {
  const titlesOrCrcs = new Map<Row, string>();
  const doubts = titles.createDoubts();
  sink.isSfv = /\.sfv$/i.test(sink.listName);

  function postpone(row: Row, text: string): void {
    titlesOrCrcs.set(row, text);
    titles.lostDigests.consider(text, row.line);
  }

  function readSfv(untrimmed: string, line: number): boolean {
    const text = untrimmed.trim();
    const name = text.slice(0, -8).trimEnd();
    if (!/^[ \t][\da-f]{8}$/i.test(text.slice(-9)) || /^(?:;|# )/.test(text)) return false;
    const crc = text.slice(-8);
    const row = { line, name, digest: readDigestText(crc) };
    // `Release 20240101` and `Built from 1a2b3c4d` are titles, unless they stand among CRCs.
    sink.isSfv ||= looksLikeFileName(name) || /^(?=.*[A-F])[\dA-F]+$/.test(crc);
    if (sink.isSfv) sink.add(row);
    else if (looksLikeEntry(name, false)) return false;
    else postpone(row, untrimmed);
    return true;
  }

  function readSpacedCrc(text: string, line: number): boolean {
    const [, value, name] = /^\s*([\da-f]{8}|[a-z\d+/]{6}==(?:-\d+)?) (\S.*)$/is.exec(text) ?? [];
    if (value === undefined || name === undefined) return false;
    const row = { line, name, digest: readDigestText(value) };
    if (/^\d+$/.test(value) && !looksLikeFileName(name)) postpone(row, text);
    else sink.add(row);
    return true;
  }

  return {
    follow: (text, line) => sink.isSfv && readSfv(text, line),
    read: (text, line) => readSfv(text, line) || readSpacedCrc(text, line),
    onTitle(text, line) {
      if (looksLikeSfvEntry(text.trim())) doubts.lines.set(line, DAMAGED);
    },
    end() {
      doubts.isConfirmed = sink.isSfv;
      const isCrcList =
        sink.isSfv || sink.entries.length === 0 || (titlesOrCrcs.size > 0 && hasCrc32(sink));
      for (const [row, text] of titlesOrCrcs) {
        if (isCrcList) sink.add(row);
        else titles.ignore(text, row.line);
      }
    },
  };
}
