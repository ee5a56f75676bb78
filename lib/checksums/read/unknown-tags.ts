// Tells an algorithm that we lack from a known one whose name is damaged.
import { quote } from '../../core/escape.js';
import { findTag } from './digest-text.js';

const MAX_TAGS = 64;
const TAG_CHARACTERS = ['', ...'-abcdefghijklmnopqrstuvwxyz0123456789'];
const wellFormed = /^[a-z].{2,31}$/i;
/** Real algorithms that are one character away from a known one. */
const lookalike = /^(?:md[24]|blake2[bs]p)$/i;

function isOneEditFromKnown(tag: string): boolean {
  for (let at = 0; at <= tag.length; at++) {
    for (const character of TAG_CHARACTERS) {
      const start = tag.slice(0, at) + character;
      if (findTag(start + tag.slice(at)) || findTag(start + tag.slice(at + 1))) return true;
    }
  }
  return false;
}

export class UnknownTags {
  readonly #isSuspect = new Map<string, boolean>();

  /** Whether a digest with this tag may be passed over, given what else its file has. */
  mayPassOver(tag: string, hasCryptographicDigest: boolean): boolean {
    if (lookalike.test(tag)) return hasCryptographicDigest;
    if (!this.#isSuspect.has(tag)) {
      if (this.#isSuspect.size === MAX_TAGS || !wellFormed.test(tag)) return false;
      this.#isSuspect.set(tag, isOneEditFromKnown(tag));
    }
    return !this.#isSuspect.get(tag);
  }
}

const MAX_NAMED = 4;

export function describePassedOver(digests: readonly { tag: string }[]): string {
  const tags = [...new Set(digests.map(({ tag }) => tag))];
  const more = tags.length > MAX_NAMED ? ` and ${tags.length - MAX_NAMED} more` : '';
  const named = tags.slice(0, MAX_NAMED).map((tag) => quote(tag));
  return `passed over the digests of unknown algorithms: ${named.join(', ')}${more}`;
}
