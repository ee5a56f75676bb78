// Pairs content with its signature, wherever that is, and explains a pair that cannot be right.
import type { Bytes } from '#platform';
import { codeOf, limitExceeded } from '../core/errors.js';
import { type Content, type Judge, memoryContent } from './content.js';
import { MAX_PASSES } from './content-digests.js';
import { checkSize, type Document, MAX_LIST_SIZE, MAX_SIGNATURE_SIZE } from './document.js';
import { damagedSignature, hasReason, refusal, successes } from './errors.js';
import type { Check, Signer, Verifier } from './formats/format.js';
import { describeForeign, identify } from './identify.js';

const MAX_CHECKS = 1024;

export interface SignedContent {
  content: Content;
  judge: Judge<Signer>;
  /** Set if the content came from inside its signature. */
  inline?: { bytes: Bytes; hasUnsignedText: boolean };
}

/** One good signature by a trusted key suffices. */
function anyOf(checks: Check[]): Judge<Signer> {
  // A check with `update` may hash the file itself, where no one else counts it.
  const limit = checks.filter(({ update }) => update).length > MAX_PASSES ? MAX_PASSES : MAX_CHECKS;
  if (checks.length > limit) {
    throw limitExceeded(`more than ${limit} keys could have made the signature; pass fewer`);
  }
  return {
    digests: checks.flatMap((check) => check.digests ?? []),
    update(chunk) {
      for (const check of checks) check.update?.(chunk);
    },
    finish: async (file) => (await successes(checks, (check) => check.finish(file)))[0],
  };
}

const formatsOf = (verifiers: Verifier[]): string[] => verifiers.map(({ format }) => format);

export function suffixesOf(verifiers: Verifier[]): string[] {
  return [...new Set(verifiers.flatMap((verifier) => verifier.suffixes))];
}

export function maxSizeOf(verifiers: Verifier[]): number {
  return Math.max(...verifiers.map(({ maxSize = MAX_SIGNATURE_SIZE }) => maxSize));
}

async function prepareAll(signature: Document, verifiers: Verifier[]): Promise<Check[]> {
  checkSize(signature, maxSizeOf(verifiers), 'a signature');
  return (await successes(verifiers, (verifier) => verifier.prepare(signature))).flat();
}

async function isSignature(bytes: Bytes, verifiers: Verifier[]): Promise<boolean> {
  if (identify(bytes)?.kind === 'signature') return true;
  // Sigstore's verifier might fetch a root, only to word an error.
  const local = verifiers.filter(({ format }) => format !== 'sigstore');
  if (local.length === 0) return false;
  return prepareAll({ bytes, label: '' }, local).then(
    () => true,
    () => false,
  );
}

/** A better reason than "damaged" for a signature that no verifier could read, if there is one. */
async function explainUnreadable(
  { bytes, label }: Document,
  content: Content,
  verifiers: Verifier[],
): Promise<Error | undefined> {
  const formats = formatsOf(verifiers);
  const found = identify(bytes);
  if (found?.kind === 'signature') {
    const isBundle = found.format === 'sigstore';
    if (formats.includes(found.format) || (isBundle && formats.includes('raw'))) return undefined;
    const trusted = formats.includes('sigstore')
      ? 'an identity vouches for Sigstore bundles only; pass the key with --key'
      : `the key is trusted for ${formats.join(' and ')} only; check the key, and how the publisher signs`;
    return refusal(
      'WRONG_FORMAT',
      `${label} looks like a signature in the ${found.format} format, or is damaged, and ${trusted}`,
    );
  }
  if (found?.kind === 'key') {
    return refusal('SWAPPED_ARGUMENTS', `${label} is a key, not a signature; check the arguments`);
  }
  if (await isSignature(await content.peek(), verifiers)) {
    const fix = 'the file and its signature seem to be swapped';
    return refusal(
      'SWAPPED_ARGUMENTS',
      `${content.label} is a signature and ${label} is not; ${fix}`,
    );
  }
  if (found?.kind === 'error page') {
    const what = "looks like a server's error page (HTML or text), not a signature";
    return refusal('ERROR_PAGE', `${label} ${what}; check its address and download it again`);
  }
  return found?.kind === 'empty' ? damagedSignature(label, 'it is empty') : undefined;
}

export async function withDetached(
  content: Content,
  signatures: Document[],
  verifiers: Verifier[],
): Promise<SignedContent> {
  const checks = await successes(signatures, (signature) =>
    prepareAll(signature, verifiers).catch(async (error: unknown) => {
      const foreign = describeForeign(identify(signature.bytes), formatsOf(verifiers));
      if (foreign && !hasReason(error, 'WRONG_FORMAT'))
        throw refusal('WRONG_FORMAT', `${signature.label} ${foreign}`, error);
      const isUnreadable =
        hasReason(error, 'DAMAGED_SIGNATURE') || codeOf(error) === 'ERR_HASHWRIGHT_LIMIT';
      throw (isUnreadable && (await explainUnreadable(signature, content, verifiers))) || error;
    }),
  );
  return { content, judge: anyOf(checks.flat()) };
}

async function noSignature(content: Content, verifiers: Verifier[]): Promise<Error> {
  const { label } = content;
  const head = await content.peek();
  const found = identify(head);
  const kind = found?.kind;
  const missing = content.isStream
    ? `${label} came with no signature`
    : `${label} has no signature beside it (${suffixesOf(verifiers).join(', ')})`;
  const foreign = describeForeign(found, formatsOf(verifiers));
  if (foreign !== undefined) return refusal('NO_SIGNATURE', `${missing}, and ${foreign}`);
  if (kind === 'key' || (await isSignature(head, verifiers))) {
    return refusal(
      'SWAPPED_ARGUMENTS',
      `${missing}, and looks like a ${kind === 'key' ? kind : 'signature'} itself; name the file that was signed`,
    );
  }
  const page = kind === 'error page' ? ", and looks like a server's error page (HTML or text)" : '';
  return refusal('NO_SIGNATURE', `${missing}${page}; download it, or name it with --signature`);
}

/** For content with no detached signature. `mayBeInline` spares reading a large file in vain. */
export async function withInline(
  content: Content,
  verifiers: Verifier[],
  mayBeInline: boolean,
): Promise<SignedContent> {
  const { label } = content;
  const capable = mayBeInline ? verifiers.filter((verifier) => verifier.openInline) : [];
  if (capable.length === 0) throw await noSignature(content, verifiers);
  const document = { bytes: await content.peek(MAX_LIST_SIZE + 1), label };
  checkSize(document, MAX_LIST_SIZE, 'a message inside its signature');
  for (const verifier of capable) {
    const message = await verifier.openInline?.(document);
    if (message === undefined) continue;
    const { content: bytes, checks, hasUnsignedText } = message;
    const inline = { bytes, hasUnsignedText };
    return { content: memoryContent({ bytes, label }), judge: anyOf(checks), inline };
  }
  throw await noSignature(content, verifiers);
}

// The names that publishers give to a message inside its signature. Nobody runs or unpacks these.
const suffix =
  /\.(?:asc|sig|sign|signed|clear(?:sign(?:ed)?)?|gpg|pgp|txt|text|md|msg|dsc|changes|buildinfo)$/i;
const listName =
  /(?:^|[\\/._-])(?:InRelease|Manifest|[a-z\d]*sums|checksum|digests|(?:sha\d+|md5)(?:sum)?)$/i;

/**
 * The comment or armor around such a message is anyone's text. Served as install.sh, any message
 * that the key ever signed would verify, and then run that text. Only the name is the caller's.
 */
export function refuseDisguisedInline({ path, label }: Content): void {
  if (path === undefined) {
    throw refusal(
      'UNSIGNED_TEXT',
      `${label} is a signed message wrapped in text that anyone could have written, and has no ` +
        'name to judge by; take the message out with --copy-to (copyTo)',
    );
  }
  if (suffix.test(String(path)) || listName.test(String(path))) return;
  throw refusal(
    'UNSIGNED_TEXT',
    `${label} has no signature beside it, and is a signed message wrapped in text that anyone ` +
      'could have written; if you expect one under that name, take it out with --copy-to (copyTo)',
  );
}
