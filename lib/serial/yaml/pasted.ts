// What comes along when YAML is copied from a web page or a chat: fences and no-break spaces.
import { locate } from '../../core/text.js';
import { type Fault, malformed } from '../errors.js';
import { lineStart, NO_BREAK_SPACE } from '../text.js';
import { yamlLibrary } from './library.js';

const SPACE = NO_BREAK_SPACE.source;
const leadingSpace = new RegExp(`^${SPACE}`);
/**
 * Text that would be an item or a member if its no-break space were a plain one. French has a space
 * before the colon too, which a key does not.
 */
export const LOOKS_LIKE_STRUCTURE = new RegExp(`^(?:[-?:]|---|[^\\n]*?\\S:)${SPACE}`);

interface Piece {
  source: string;
  offset: number;
  /** Only indentation comes before it in its line. */
  startsLine: boolean;
  /** It follows a key's colon, where no other key or item could start. */
  isValue: boolean;
}

/** The text outside quotes, block scalars and comments, but for spaces and punctuation. */
function* barePieces(text: string): Generator<Piece> {
  const { CST, Lexer } = yamlLibrary();
  let offset = 0;
  let startsLine = true;
  let isValue = false;
  let isScalar = false;
  let isBlockScalar = false;
  for (const source of new Lexer().lex(text)) {
    const type: string | null = isScalar ? null : CST.tokenType(source);
    const isBody: boolean = isScalar && isBlockScalar;
    isScalar = type === 'scalar';
    // These are the lexer's own marks, which take no room in the text.
    if (type === 'scalar' || type === 'doc-mode' || type === 'flow-error-end') continue;
    if ((type === null && !isBody) || type === 'directive-line' || type === 'block-scalar-header') {
      yield { source, offset, startsLine, isValue };
    }
    offset += source.length;
    isBlockScalar = type === 'block-scalar-header' || (isBlockScalar && !isBody);
    startsLine = type === 'newline' || isBody || (startsLine && type === 'space');
    if (type === 'map-value-ind') isValue = true;
    else if (startsLine || type === 'comma' || type?.endsWith('-start')) isValue = false;
  }
}

function noBreakSpace(text: string, at: number): Fault {
  const problem = 'there is a no-break space; use a plain one, or put the text in quotes';
  return malformed(problem, locate(text, at));
}

/** YAML takes a no-break space for a letter, and so would silently read another structure. */
export function misleadingSpace(text: string): Fault | undefined {
  if (!NO_BREAK_SPACE.test(text)) return undefined;
  for (const { source, offset, startsLine, isValue } of barePieces(text)) {
    if (leadingSpace.test(source) && (startsLine || /[,:[{]/.test(text.charAt(offset - 1)))) {
      return noBreakSpace(text, offset);
    }
    const match = isValue ? null : LOOKS_LIKE_STRUCTURE.exec(source);
    if (match !== null) return noBreakSpace(text, offset + match[0].length - 1);
  }
  return undefined;
}

/** A better reason for `fault`, if the text has one. */
export function pastedCause(text: string, fault: Fault): Fault | undefined {
  if (!/```|~~~/.test(text) && !NO_BREAK_SPACE.test(text)) return undefined;
  const from = lineStart(text, fault.details.line ?? 1);
  const to = text.indexOf('\n', from) + 1 || text.length;
  for (const { source, offset, startsLine } of barePieces(text)) {
    const fence = (startsLine ? /^```|^~~~\w*$/m : /(?<=\n)```/).exec(source);
    if (fence !== null) {
      const problem = 'there is a Markdown fence; remove it, and any text outside it';
      return malformed(problem, locate(text, offset + fence.index));
    }
    const isSuspect = leadingSpace.test(source) || /^[%|>]/.test(source);
    const at = offset + source.search(NO_BREAK_SPACE);
    const isAtFault = at >= Math.max(offset, from) && at < to;
    if (isSuspect && isAtFault) return noBreakSpace(text, at);
  }
  return undefined;
}
