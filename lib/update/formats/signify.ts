import { encodeLatin1 } from '#platform';
import { byteText, nonBlankLines } from '../document.js';
import { damagedSignature, fileMismatch, refusal } from '../errors.js';
import type { PlainKey } from '../keys/trusted-key.js';
import { startCheck } from '../primitives.js';
import type { Check, Verifier } from './format.js';
import { keysWithId, refusePrehashAsFile } from './minisign.js';
import { parseSignatureLines, TRUSTED } from './minisign-file.js';

const HEADER = /^(untrusted comment:[^\n]*)\n([^\r\n]*)(\r?\n)/;

function prepareChecks(keys: PlainKey[], lines: string[], label: string): Check[] {
  const parsed = parseSignatureLines(lines, label);
  if (parsed.prehashed) throw damagedSignature(label, 'its algorithm is not one of signify');
  return keysWithId(keys, parsed, label).map((key) => {
    const check = startCheck(key.publicKey, parsed.signature);
    return {
      ...check.needs,
      finish(file) {
        if (key.madeByMinisign) refusePrehashAsFile(file);
        if (!check.holds(file))
          throw fileMismatch(file.label, label, ', or the signature is damaged');
        return { format: 'signify', fingerprint: key.fingerprint, warnings: [] };
      },
    };
  });
}

export function signifyVerifier(keys: PlainKey[]): Verifier {
  return {
    format: 'signify',
    suffixes: ['.sig'],

    prepare({ bytes, label }) {
      const lines = nonBlankLines(byteText(bytes));
      const checks = prepareChecks(keys, lines, label);
      if (lines.length === 2) return checks;
      if (lines[2]?.startsWith(TRUSTED)) throw damagedSignature(label, 'it has more than 2 lines');
      throw refusal(
        'WRONG_FORMAT',
        `${label} holds a message of its own, so it says nothing about another file; ` +
          'if it is a checksum list, pass it with --checksums',
      );
    },

    openInline({ bytes, label }) {
      const text = byteText(bytes);
      const [header, comment = '', line = '', lineEnd] = HEADER.exec(text) ?? [];
      const body = text.slice(header?.length);
      if (header === undefined || body === '' || body.startsWith(TRUSTED)) return undefined;
      // signify ends its own lines with LF, so CRLF there means that the whole file was converted.
      const content = encodeLatin1(lineEnd === '\n' ? body : body.replaceAll('\r\n', '\n'));
      const checks = prepareChecks(keys, [comment, line], `the signature in ${label}`);
      return { content, checks, hasUnsignedText: false };
    },
  };
}
