import type { Dialect, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

export function readPartSize(sink: RowSink, text: string): boolean {
  const size = /^# part-size: ([1-9]\d{0,14})\s*$/.exec(text)?.[1];
  if (size !== undefined) sink.partSize = Number(size);
  return size !== undefined;
}

export function comments(sink: RowSink, titles: Titles): Dialect {
  return {
    read(text, line) {
      const mark = /^\s*(;|#|\/\/ )/.exec(text)?.[1];
      // In SFV only `;` starts a comment, so `#1.mp3` is a name.
      if (mark === undefined || /^#[^\s#].*\.\w+ [\da-f]{8}$/i.test(text.slice(0, 1024)))
        return false;
      if (mark !== ';' && !readPartSize(sink, text)) titles.takeHint(text, false);
      titles.addComment(text, line);
      // After blanks, `#1.mp3` is as likely a name as a comment.
      if (!sink.isSfv && /^\s{2,}[#;][^\s#;]/.test(text)) titles.lostDigests.consider(text, line);
      return true;
    },
  };
}
