import type { Frame, Framer } from '../format.js';

const startMarker = /^\ufeff?---(?:[ \t\r\n]|$)/;
const endMarker = /^\.\.\.(?:[ \t\r\n]|$)/;
/** A blank line or a comment. */
const filler = /^\ufeff?[ \t\r]*(?:[#\n]|$)/;
const directive = /^\ufeff?%/;

/** YAML forbids `---` and `...` at the start of a line inside any value, so lines are enough. */
export function documentFramer(): Framer {
  let lineStart = 0;
  let searched = 0;
  let found: 'nothing' | 'directives' | 'document' = 'nothing';

  function cut(length: number): Frame {
    const isBlank = found === 'nothing';
    lineStart = 0;
    searched = 0;
    found = 'nothing';
    return { length, isBlank };
  }

  return (pending, ended) => {
    while (lineStart < pending.length) {
      const lineEnd = pending.indexOf(10, searched) + 1 || (ended ? pending.length : 0);
      searched = lineEnd || pending.length;
      if (lineEnd === 0) return undefined;
      const inDocument = found === 'document';
      const line = pending.toString(
        'utf8',
        lineStart,
        inDocument ? Math.min(lineEnd, lineStart + 8) : lineEnd,
      );
      if (inDocument && startMarker.test(line)) return cut(lineStart);
      if (endMarker.test(line)) {
        if (found === 'nothing' && !filler.test(line.slice(3))) found = 'document';
        return cut(lineEnd);
      }
      if (!inDocument && !filler.test(line))
        found = directive.test(line) ? 'directives' : 'document';
      lineStart = lineEnd;
    }
    return ended ? cut(pending.length) : undefined;
  };
}
