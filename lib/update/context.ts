import { HashwrightError } from '../core/errors.js';

/**
 * What a release signature covers ahead of the manifest's bytes. It is part of a stored format:
 * changing it would void every published release.
 */
export const RELEASE_CONTEXT = 'hashwright release manifest v1\n';

/**
 * Keeps file signatures and release signatures apart: without this, either could be passed off as
 * the other. `head` is the start of the file, at least as long as the context if the file is.
 */
export function refuseReleaseContext(head: Buffer, label: string): void {
  if (head.toString('latin1', 0, RELEASE_CONTEXT.length) !== RELEASE_CONTEXT) return;
  throw new HashwrightError(
    'ERR_HASHWRIGHT_RESERVED_CONTENT',
    `${label} starts with the text that is reserved for release signatures, so it cannot be ` +
      "signed or verified as a file; use 'hashwright release' and 'hashwright verify DIR'",
  );
}
