import { readDigestText } from '../digest-text.js';
import type { Dialect, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const sectionHead = /^(?:Checksums-)?(MD5|SHA1|SHA256|SHA512)(?:Sum)?:\s*$/i;
const sectionRow = /^[ \t]+(\S+)[ \t]+(\d{1,15})[ \t]+(\S.*)$/s;
const rowWithoutDigest = /^[ \t]+\d{1,15}[ \t]+\S/;

/** The ` digest size name` rows under `SHA256:` and its like. The heads count as titles too. */
export function debianSections(sink: RowSink, titles: Titles): Dialect {
  let tag: string | undefined;
  let hasRows = false;
  const shortRows: number[] = [];
  return {
    end() {
      // Under a mere title, ` 64 bit builds` is text.
      for (const line of hasRows ? shortRows : [])
        sink.damaged(line, 'the row has lost its digest');
    },
    follow(text, line) {
      const head = text.length < 40 ? sectionHead.exec(text)?.[1] : undefined;
      if (head !== undefined) {
        tag = head;
        titles.expectsFields = true;
        titles.takeHint(head, true);
        return true;
      }
      if (tag === undefined) return false;
      const [, value, size, name] = sectionRow.exec(text) ?? [];
      if (value === undefined) {
        if (rowWithoutDigest.test(text)) shortRows.push(line);
        if (/^[^\s#]/.test(text)) tag = undefined;
        return false;
      }
      hasRows = true;
      sink.add({
        line,
        name: name?.trimEnd(),
        digest: readDigestText(value),
        tag,
        size: Number(size),
      });
      return true;
    },
  };
}
