import type { ChecksumList } from '../entry.js';
import { damagedLine } from '../errors.js';

const BEGIN_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----';
const BEGIN_SIGNATURE = '-----BEGIN PGP SIGNATURE-----';
const signifySignature = /^RW[A-Za-z\d+/]{97}=\s*$/;

/** Passes on only what a list's signature covers, if it has one. It verifies nothing. */
export class SignedPart {
  kind: ChecksumList['signed'];
  #state: 'plain' | 'armor' | 'message' | 'after' = 'plain';
  #hasUntrustedComment = false;
  #startLine = 0;
  readonly #onStart: () => void;

  /** `onStart` must forget every line so far: they came before the signed part. */
  constructor(onStart: () => void) {
    this.#onStart = onStart;
  }

  /**
   * The line as it was signed, or undefined if it is no part of the list. A signed message that the
   * list only quotes, as release notes may, must not take the list's place.
   */
  filter(text: string, line: number, isQuoted: boolean): string | undefined {
    if (line === 1) this.#hasUntrustedComment = text.startsWith('untrusted comment:');
    if (line === 2 && this.#hasUntrustedComment && signifySignature.test(text)) {
      return this.#begin('signify', line);
    }
    if (!isQuoted && text.includes(BEGIN_MESSAGE) && text.trimStart().startsWith(BEGIN_MESSAGE)) {
      return this.#begin('openpgp', line);
    }
    if (this.#state === 'plain') return text;
    if (this.#state === 'message') return this.#unescape(text, isQuoted);
    if (this.#state === 'armor' && text.trim() === '') this.#state = 'message';
    return undefined;
  }

  end(): void {
    if (this.#state === 'armor' || this.#state === 'message') {
      throw damagedLine(this.#startLine, 'the signed message has no end; the list is cut off');
    }
  }

  #begin(kind: 'openpgp' | 'signify', line: number): undefined {
    if (this.kind) throw damagedLine(line, 'a second signed message; check one at a time');
    this.kind = kind;
    this.#startLine = line;
    if (kind === 'openpgp') this.#state = 'armor';
    this.#onStart();
  }

  #unescape(text: string, isQuoted: boolean): string | undefined {
    if (!isQuoted && text.trim() === BEGIN_SIGNATURE) {
      this.#state = 'after';
      return undefined;
    }
    // OpenPGP signs neither the dash escape nor trailing blanks, so anyone could add them.
    let end = text.length;
    while (text[end - 1] === ' ' || text[end - 1] === '\t') end--;
    return text.slice(text.startsWith('- ') ? 2 : 0, end);
  }
}
