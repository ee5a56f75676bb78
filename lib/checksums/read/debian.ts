import { readDigestText } from './digest-text.js';
import type { Dialect, RowSink } from './row.js';

const sectionHead = /^(?:Checksums-)?(MD5|SHA1|SHA256|SHA512)(?:Sum)?:\s*$/i;
const sectionRow = /^[ \t]+(\S+)[ \t]+(\d{1,15})[ \t]+(\S.*)$/s;

/** The ` digest size name` rows under `SHA256:` and its like. The heads count as titles too. */
export function debianSections(sink: RowSink, onSection: (tag: string) => void): Dialect {
  let tag: string | undefined;
  return {
    read(text, line) {
      const head = text.length < 40 ? sectionHead.exec(text)?.[1] : undefined;
      if (head !== undefined) {
        tag = head;
        onSection(head);
        return true;
      }
      if (tag === undefined) return false;
      const [, value, size, name] = sectionRow.exec(text) ?? [];
      if (value === undefined) {
        if (/^[^\s#]/.test(text)) tag = undefined;
        return false;
      }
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
