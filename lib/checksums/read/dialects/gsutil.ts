// `gsutil hash` writes `Hashes [base64] for name:`, and under it a line for each algorithm.
import { DAMAGED } from '../damage.js';
import { readDigestText } from '../digest-text.js';
import { type Dialect, MAX_DIGESTS_PER_FILE, type RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const heading = /^Hashes \[(?:base64|hex)\] for (.+):$/s;

export function gsutil(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  let record: { name: string; text: string; line: number; rows: number } | undefined;
  function end(): void {
    if (record?.rows === 0) titles.add(record.text, record.line);
    record = undefined;
  }
  return {
    end,
    follow(text, line) {
      if (record === undefined || text.trim() === '') return false;
      const [, tag, value = ''] = /^Hash \((\w{1,16})\):(.*)$/s.exec(text.trim()) ?? [];
      if (tag === undefined || record.rows === MAX_DIGESTS_PER_FILE) {
        end();
        return false;
      }
      record.rows++;
      doubts.isConfirmed = true;
      const digest = readDigestText(value.trim());
      sink.add({ line, name: record.name, tag, digest, isStrict: true });
      return true;
    },
    read(text, line) {
      const name = heading.exec(text.trim())?.[1];
      if (name !== undefined) record = { name, text, line, rows: 0 };
      // Damaged, or without its heading, a CRC in hex would pass for SFV.
      const isStray = text.length < 40 && /(?:Hash \(|\(crc32c\):).*\t.?[\dA-F]{8}\s*$/.test(text);
      if (isStray) sink.damaged(line, DAMAGED);
      return isStray || name !== undefined;
    },
    onTitle(text, line) {
      if (/^\s*Hash(?:es \[| \()|\((?:crc32c|md5)\):/.test(text)) doubts.lines.set(line, DAMAGED);
    },
  };
}
