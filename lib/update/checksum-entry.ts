// Judges a file by its entry in a checksum list whose signature has been verified.
import { type ChecksumEntry, identityOf, lastComponent } from '../checksums/entry.js';
import { parseChecksums } from '../checksums/read/reader.js';
import { describePassedOver } from '../checksums/read/unknown-tags.js';
import { type CanonicalName, resolveAlgorithm } from '../core/algorithms.js';
import { quote } from '../core/escape.js';
import type { NamedPath } from '../core/paths.js';
import type { Judge } from './content.js';
import { wantDigest } from './content-digests.js';
import type { Document } from './document.js';
import { refusal } from './errors.js';
import type { Policy } from './formats/format.js';
import { notAList } from './identify.js';
import { refuseWeakHash } from './policy.js';
import { checkValidUntil } from './valid-until.js';

/** The entry of a signed list that a file matched. */
export interface VerifiedChecksum {
  name: string;
  algorithm: CanonicalName;
  /** In hex. */
  digest: string;
}

function notListed(label: string, name: NamedPath, entries: ChecksumEntry[]): Error {
  const wanted = lastComponent(name.path).toLowerCase();
  const similar = entries.find(({ path }) => lastComponent(path).toLowerCase() === wanted);
  const hint = similar ? `, though it has ${quote(similar.path)}` : '';
  return refusal(
    'NOT_LISTED',
    `${label} has no entry named ${quote(name.path)}${hint}; give the listed name with --name`,
  );
}

/** The length of a digest that may count. A tie goes to OpenSSL's, which FIPS mode may allow. */
function strengthOf({ algorithm, digest }: ChecksumEntry): number {
  const { forSignedLists, opensslName } = resolveAlgorithm(algorithm);
  return forSignedLists ? digest.length + (opensslName === '' ? 0 : 1) : 0;
}

function strongestEntry(label: string, entries: ChecksumEntry[], name: NamedPath): ChecksumEntry {
  const wanted = identityOf(name);
  const [strongest] = entries
    // The digest of an object's parts is not a digest of its bytes.
    .filter((entry) => entry.parts === undefined && identityOf(entry) === wanted)
    .sort((a, b) => strengthOf(b) - strengthOf(a));
  if (strongest === undefined) throw notListed(label, name, entries);
  return strongest;
}

function parseList({ bytes, label }: Document, name: string): ReturnType<typeof parseChecksums> {
  try {
    return parseChecksums(bytes, { name });
  } catch (error) {
    throw notAList(bytes, label) ?? error;
  }
}

/** `list` must hold verified bytes only. `listName` may tell its algorithm, as B2SUMS does. */
export function judgeByList(
  list: Document,
  listName: string,
  name: NamedPath,
  { now, allowWeak }: Policy,
): Judge<{ checksum: VerifiedChecksum; warnings: string[] }> {
  checkValidUntil(list, now);
  const { entries, passedOver = [] } = parseList(list, listName);
  const entry = strongestEntry(list.label, entries, name);
  const unknown = passedOver.filter((digest) => identityOf(digest) === identityOf(name));
  const warnings = unknown.length > 0 ? [`${list.label}: ${describePassedOver(unknown)}`] : [];
  const algorithm = resolveAlgorithm(entry.algorithm);
  const subject = `the strongest entry for ${quote(name.path)} in ${list.label}`;
  // More than BLAKE3's usual 32 bytes are no harder to forge.
  const expected = entry.digest.slice(0, 2 * algorithm.digestSize);
  refuseWeakHash(algorithm, subject, allowWeak, expected.length / 2);
  const wanted = wantDigest(algorithm);
  return {
    digests: [wanted],
    finish({ label, size, digestOf }) {
      const digest = digestOf(wanted).toString('hex', 0, expected.length / 2);
      if (digest === expected && size === (entry.size ?? size)) {
        return { checksum: { name: entry.path, algorithm: algorithm.name, digest }, warnings };
      }
      const difference =
        size === (entry.size ?? size)
          ? `its ${algorithm.name} is ${digest}, not ${expected}`
          : `it has ${size} bytes, not ${entry.size}`;
      throw refusal(
        'DIGEST_MISMATCH',
        `${label} has changed since ${list.label} was signed, or is another file: ${difference}; ` +
          'do not use it',
      );
    },
  };
}
