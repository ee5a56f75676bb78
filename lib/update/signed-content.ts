// Pairs content with its signature, wherever that is, and explains a pair that cannot be right.
import { codeOf, limitExceeded } from '../core/errors.js';
import { type Content, type Judge, memoryContent } from './content.js';
import { checkSize, type Document, MAX_LIST_SIZE, MAX_SIGNATURE_SIZE } from './document.js';
import { damagedSignature, hasReason, refusal, successes } from './errors.js';
import { suffixesOf } from './find-signature.js';
import type { Check, Signer, Verifier } from './formats/format.js';
import { describeUnreadForm, identify } from './identify.js';

/** Each check may hash the whole file. */
const MAX_CHECKS = 64;

export interface SignedContent {
  content: Content;
  judge: Judge<Signer>;
  /** Set if the content came from inside its signature. */
  inline?: { bytes: Buffer; hasUnsignedText: boolean };
}

/** One good signature by a trusted key suffices. */
function anyOf(checks: Check[]): Judge<Signer> {
  if (checks.length > MAX_CHECKS) {
    throw limitExceeded(`more than ${MAX_CHECKS} keys could have made the signature; pass fewer`);
  }
  return {
    digests: checks.flatMap((check) => check.digests ?? []),
    update(chunk) {
      for (const check of checks) check.update?.(chunk);
    },
    finish: async (file) => (await successes(checks, (check) => check.finish(file)))[0],
  };
}

async function prepareAll(signature: Document, verifiers: Verifier[]): Promise<Check[]> {
  checkSize(signature, MAX_SIGNATURE_SIZE, 'a signature');
  return (await successes(verifiers, (verifier) => verifier.prepare(signature))).flat();
}

async function isSignature(bytes: Buffer, verifiers: Verifier[]): Promise<boolean> {
  if (identify(bytes)?.kind === 'signature') return true;
  return prepareAll({ bytes, label: '' }, verifiers).then(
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
  const formats = verifiers.map((verifier) => verifier.format);
  const unread = describeUnreadForm(bytes, formats);
  if (unread !== undefined) return refusal('WRONG_FORMAT', `${label} ${unread}`);
  const found = identify(bytes);
  if (found?.kind === 'signature') {
    if (formats.includes(found.format)) return undefined;
    return refusal(
      'WRONG_FORMAT',
      `${label} looks like a signature in the ${found.format} format, or is damaged, and the key ` +
        `is trusted for ${formats.join(' and ')} only; check the key, and how the publisher signs`,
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
  return found && damagedSignature(label, 'it is empty');
}

export async function withDetached(
  content: Content,
  signatures: Document[],
  verifiers: Verifier[],
): Promise<SignedContent> {
  const checks = await successes(signatures, (signature) =>
    prepareAll(signature, verifiers).catch(async (error: unknown) => {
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
  const kind = identify(head)?.kind;
  const missing = `${label} has no signature beside it (${suffixesOf(verifiers).join(', ')})`;
  const unread = describeUnreadForm(
    head,
    verifiers.map((verifier) => verifier.format),
  );
  if (unread !== undefined) return refusal('NO_SIGNATURE', `${missing}, and ${unread}`);
  if (kind === 'key' || (await isSignature(head, verifiers))) {
    return refusal(
      'SWAPPED_ARGUMENTS',
      `${missing}, and looks like a ${kind ?? 'signature'} itself; name the file that was signed`,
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
export function refuseDisguisedInline(path: string | Buffer, label: string): void {
  if (suffix.test(String(path)) || listName.test(String(path))) return;
  throw refusal(
    'UNSIGNED_TEXT',
    `${label} has no signature beside it, and is a signed message wrapped in text that anyone ` +
      'could have written; if you expect one under that name, take it out with --copy-to (copyTo)',
  );
}
