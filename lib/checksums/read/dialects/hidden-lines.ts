// What release notes hide in an HTML comment, or strike through, is no longer meant.
import type { Dialect, RowSink } from '../row.js';

const opener = /<!--|<(?:s|del|strike)(?=[\s>])|(?<![^\s|[(*_>])~~(?!~)/gi;

function closerOf(opening: string): string {
  if (opening === '<!--') return '-->';
  return opening === '~~' ? opening : `</${opening.slice(1)}>`;
}

/** Takes no line, but marks those that are hidden in whole or in part. */
export function hiddenLines(sink: RowSink): Dialect {
  let closer: string | undefined;
  return {
    follow(marked, line) {
      if (closer === undefined && !marked.includes('<') && !marked.includes('~~')) return false;
      // Tildes do not reach into the next paragraph.
      if (closer === '~~' && marked.trim() === '') closer = undefined;
      const text = (closer ? marked : marked.replace(/`[^`]*`/g, '`')).toLowerCase();
      for (let at = 0; ; ) {
        if (closer === undefined) {
          opener.lastIndex = at;
          const opening = opener.exec(text)?.[0];
          if (opening === undefined) return false;
          [closer, at] = [closerOf(opening), opener.lastIndex];
        }
        sink.hiddenLines.add(line);
        const end = text.indexOf(closer, at);
        if (end < 0) return false;
        [closer, at] = [undefined, end + closer.length];
      }
    },
  };
}
