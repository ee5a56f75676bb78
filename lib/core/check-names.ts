// Tells from an unknown option's name whether the caller was asking for a check or a limit.
import { distance } from './nearest.js';

/** Our own options that decide what passes. In a call that has one, a near miss is a misspelling. */
const OWN_CHECKS: readonly string[] = [
  ...['expect', 'schema', 'mode', 'maxDepth', 'maxSize', 'maxValues', 'maxAliasValues'],
  ...['signal', 'start', 'end', 'exclude', 'root', 'includeRoot', 'algorithm', 'format'],
  ...['key', 'publicKey', 'signature', 'type', 'padding', 'saltLength', 'dsaEncoding'],
];

/** Names that ask for a check or a limit when they stand alone, in lower case. */
const CHECK_NAME =
  /^(start|end|offset|length|size|root|include|except|only|hash|digest|etag|namespace|threshold|expires|pss)$/;

/** Words that do so in any name, as in `maxBytes`, `sizeLimit` and `expected_digest`. */
const CHECK_WORD = new RegExp(
  '^((max|limit|expect|verif|valid|strict|schema|exclu|filter|checksum).*|' +
    'min|timeout|deadline|check|exact|assert|required?|allowed|(allow|deny|white|black)list|' +
    'ignore|integrity|signature|fingerprint|(sha|md|crc)\\d+)$',
);

function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z\d]+/);
}

function isSlip(typed: string, meant: string): boolean {
  const edits = distance(typed, meant);
  if (meant.length > 4) return edits <= (meant.length < 8 ? 1 : 2);
  // One other letter makes a short name another word, as `code` is to `mode`.
  const isAnotherWord = typed.length === meant.length && [...meant].some((c) => !typed.includes(c));
  return edits <= 1 && !isAnotherWord;
}

/** The check among `names` that `name` is, but for case, separators or a slip. */
export function misspeltCheck(name: string, names: readonly string[]): string | undefined {
  const typed = wordsOf(name).join('').slice(0, 64);
  return names.find((own) => OWN_CHECKS.includes(own) && isSlip(typed, own.toLowerCase()));
}

/** Whether `name` asks for a check or a limit in any call. */
export function asksForCheck(name: string): boolean {
  const words = wordsOf(name);
  if (CHECK_NAME.test(words.join('')) || words.some((word) => CHECK_WORD.test(word))) return true;
  return misspeltCheck(name, ['expect', 'schema']) !== undefined;
}
