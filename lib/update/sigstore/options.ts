// Whom a keyless signature must come from. This file loads everywhere, so it needs nothing of Node.
import { invalidType, invalidValue, messageOf } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { isUint8Array, isUrl } from '../../core/type-checks.js';

export interface SigstoreOptions {
  /** Who must have signed, in place of a key: an email address or a workflow's URL, in full. */
  identity?: string | undefined;
  /** In place of `identity`, a pattern that must match all of it. */
  identityRegexp?: string | RegExp | undefined;
  /** The OpenID Connect issuer that vouched for the identity, in full. */
  issuer?: string | undefined;
  /** Accepts only an attestation with this predicate type. */
  predicateType?: string | undefined;
  /** Sigstore's trusted root, as a path or contents. By default it is fetched through TUF. */
  trustedRoot?: string | URL | Uint8Array | undefined;
  /** A TUF repository to fetch it from, in place of the public one. It needs the next two. */
  tufMirror?: string | URL | undefined;
  /** That repository's initial root.json, as a path or contents. */
  tufRoot?: string | URL | Uint8Array | undefined;
  /** The folder in which TUF keeps what it has fetched. */
  tufCache?: string | URL | undefined;
}

const TUF_OPTIONS = ['tufMirror', 'tufRoot', 'tufCache'] as const;

export const sigstoreOptionNames = [
  'identity',
  'identityRegexp',
  'issuer',
  'predicateType',
  'trustedRoot',
  ...TUF_OPTIONS,
] as const satisfies (keyof SigstoreOptions)[];

/** What an attestation says. Its signer wrote all of it. */
export interface InTotoStatement {
  _type: string;
  subject: { name?: string; digest: Record<string, string> }[];
  predicateType: string;
  predicate?: unknown;
}

/** What a keyless signature adds to the result. */
export interface SigstoreSigner {
  /** From Sigstore: who signed. */
  identity?: string;
  /** From Sigstore: who vouched for that identity. */
  issuer?: string;
  /** From an attestation. */
  predicateType?: string;
  /** From an attestation. The file is one of its subjects. */
  statement?: InTotoStatement;
}

export type RootInput = string | URL | Uint8Array;

export interface SigstoreTrust {
  /** The identity or the pattern, as it was given. */
  identity: string;
  /** Matches the whole of an identity, or nothing. */
  pattern: RegExp | undefined;
  issuer: string;
  predicateType: string | undefined;
  trustedRoot: RootInput | undefined;
  /** Undefined for the public one. */
  mirror: { url: string; root: RootInput } | undefined;
  cache: string | URL | undefined;
}

type Name = keyof SigstoreOptions;
type Spell = (name: Name) => string;

const isRegExp = (value: unknown): value is RegExp =>
  Object.prototype.toString.call(value) === '[object RegExp]';
const isRoot = (value: unknown): boolean => isUrl(value) || isUint8Array(value);

/** What an option may be besides a string. */
const otherTypes: { [N in Name]?: [expected: string, accepts: (value: unknown) => boolean] } = {
  identityRegexp: ['a string or a RegExp', isRegExp],
  trustedRoot: ['a path, text or bytes', isRoot],
  tufMirror: ['a string or a URL', isUrl],
  tufRoot: ['a path, text or bytes', isRoot],
  tufCache: ['a string or a URL', isUrl],
};

function toWholePattern(given: string | RegExp, name: string): RegExp {
  try {
    // Compiled alone first, or `a)|(b` would escape from the group.
    const { source, flags } = new RegExp(given);
    // Unlike ^ and $, these ends are the same under the m flag.
    return new RegExp(`(?<![^])(?:${source})(?![^])`, flags.replace(/[gy]/g, ''));
  } catch (error) {
    throw invalidValue(`${name} is not valid: ${escapeText(messageOf(error))}`);
  }
}

function resolveMirror(options: SigstoreOptions, spell: Spell): SigstoreTrust['mirror'] {
  const { tufMirror, tufRoot, tufCache } = options;
  if (tufMirror === undefined && tufRoot === undefined) return undefined;
  if (tufMirror === undefined || tufRoot === undefined || tufCache === undefined) {
    throw invalidValue(`a mirror needs all of ${TUF_OPTIONS.map(spell).join(', ')}`);
  }
  const url = String(tufMirror);
  // A password would appear in the errors of the HTTP client.
  if (!/^https?:\/\/[^\s/@?#]+(?:\/[^\s?#]*)?$/i.test(url)) {
    throw invalidValue(`${spell('tufMirror')} must be an HTTP or HTTPS URL, with no user or query`);
  }
  return { url: url.replace(/\/$/, ''), root: tufRoot };
}

/** Undefined if none of these options is given. `spell` says how messages name an option. */
export function resolveSigstore(
  options: SigstoreOptions,
  spell: Spell = (name) => name,
): SigstoreTrust | undefined {
  const given = sigstoreOptionNames.filter((name) => options[name] !== undefined);
  if (given.length === 0) return undefined;
  for (const name of given) {
    const value = options[name];
    const [expected = 'a string', accepts] = otherTypes[name] ?? [];
    if (typeof value !== 'string' && !accepts?.(value)) {
      throw invalidType(spell(name), expected, value);
    }
    if (value === '') throw invalidValue(`${spell(name)} must not be empty`);
  }
  const { identity, identityRegexp, issuer, predicateType, trustedRoot } = options;
  const either = `${spell('identity')} or ${spell('identityRegexp')}`;
  const signer = identity ?? identityRegexp;
  if (signer === undefined || issuer === undefined) {
    throw invalidValue(
      `anyone can make a keyless signature, so give ${either}, and also ${spell('issuer')}`,
    );
  }
  if (identity && identityRegexp) throw invalidValue(`give ${either}, not both`);
  const forTuf = TUF_OPTIONS.find((name) => given.includes(name));
  if (forTuf && trustedRoot) {
    throw invalidValue(`${spell(forTuf)} fetches a root, so leave out ${spell('trustedRoot')}`);
  }
  return {
    identity: String(signer),
    pattern: identityRegexp ? toWholePattern(identityRegexp, spell('identityRegexp')) : undefined,
    issuer,
    predicateType,
    trustedRoot,
    mirror: resolveMirror(options, spell),
    cache: options.tufCache,
  };
}
