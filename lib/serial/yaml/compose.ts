// The library's part: from text to nodes whose scalars are still strings.
import type { Composer, CST, Document, YAMLError } from 'yaml';
import { locate } from '../../core/text.js';
import { cutOff, Fault, malformed, overLimit, trailingData } from '../errors.js';
import type { Limits } from '../format.js';
import { tooDeep, tooManyValues } from '../limits.js';
import { directiveProblem } from './directives.js';
import { yamlLibrary } from './library.js';
import { misleadingSpace, pastedCause } from './pasted.js';

/** Indentation, key, colon, value and line break come to fewer than this for each value. */
const LEXEMES_PER_VALUE = 10;

// biome-ignore lint/suspicious/noControlCharactersInRegex: YAML forbids these, but the library does not
const controlCharacter = /[\x00-\x08\x0b\x0c\x0e-\x1f]/;
const unclosed = /end with a|Missing closing|Missing directives-end/;

/** Stops at the limits while parsing, before the syntax tree has taken the memory or the stack. */
function* tokens(text: string, limits: Limits): Generator<CST.Token> {
  const { Lexer, Parser } = yamlLibrary();
  const parser = new Parser();
  let lexemes = 0;
  let commas = 0;
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // The stack also holds the document and a scalar.
    if (parser.stack.length > limits.maxDepth + 2)
      throw tooDeep(limits, locate(text, parser.offset));
    if (lexeme === ',') commas++;
    if (++lexemes > (limits.maxValues + 1) * LEXEMES_PER_VALUE || commas > limits.maxValues) {
      throw tooManyValues(limits, locate(text, parser.offset));
    }
  }
  yield* parser.end();
}

/** Ends at the first error, and refuses a second document. */
function* oneDocument(text: string, limits: Limits): Generator<CST.Token> {
  let hasDocument = false;
  const directives = new Set<string>();
  for (const token of tokens(text, limits)) {
    if (hasDocument && (token.type === 'document' || token.type === 'directive')) {
      throw trailingData(locate(text, token.offset));
    }
    const problem = token.type === 'directive' && directiveProblem(token.source, directives);
    if (problem) throw malformed(problem, locate(text, token.offset));
    hasDocument ||= token.type === 'document';
    yield token;
    if (token.type === 'error') return;
  }
}

type ErrorHandler = (source: unknown, code: string, message: string, isWarning?: boolean) => void;

/** The library makes an Error for every complaint, which hostile text can draw by the million. */
function keepFirstError(composer: Composer): void {
  const handlers = composer as unknown as { onError: ErrorHandler };
  const record = handlers.onError;
  let hasError = false;
  handlers.onError = (source, code, message, isWarning) => {
    // Its warnings are of tags and versions, which we judge ourselves, and of style.
    if (hasError || isWarning) return;
    hasError = true;
    record(source, code, message);
  };
}

function toFault(text: string, { contents }: Document.Parsed, error: YAMLError): Fault {
  const at = Math.min(error.pos[0], text.length);
  const place = locate(text, at);
  if (error.code === 'RESOURCE_EXHAUSTION') {
    return overLimit('nesting is too deep for the yaml library', place);
  }
  const isBracketed = contents !== null && /^["'[{]/.test(text.charAt(contents.range[0]));
  if (isBracketed && error.code === 'UNEXPECTED_TOKEN' && at >= contents.range[1]) {
    return trailingData(place);
  }
  const isCut = at >= text.trimEnd().length && unclosed.test(error.message);
  return (isCut ? cutOff : malformed)(error.message.slice(0, 200), place);
}

function compose(text: string, limits: Limits): Document.Parsed {
  // We find repeated keys ourselves: the library's check takes quadratic time.
  const options = { schema: 'failsafe', resolveKnownTags: false, merge: false, uniqueKeys: false };
  const composer = new (yamlLibrary().Composer)(options);
  keepFirstError(composer);
  const [document] = [...composer.compose(oneDocument(text, limits), true, text.length)] as [
    Document.Parsed,
  ];
  const [error] = document.errors;
  if (error !== undefined) throw toFault(text, document, error);
  return document;
}

export function composeDocument(text: string, limits: Limits): Document.Parsed {
  const control = text.search(controlCharacter);
  if (control !== -1) {
    throw malformed('a control character must be escaped, in double quotes', locate(text, control));
  }
  try {
    return compose(text, limits);
  } catch (error) {
    if (!(error instanceof Fault) || error.code === 'ERR_HASHWRIGHT_LIMIT') throw error;
    throw misleadingSpace(text) ?? pastedCause(text, error) ?? error;
  }
}
