// Judges a file by its entry in a checksum list whose signature has been verified.
import { type ChecksumEntry, identityOf, lastComponent } from '../checksums/entry.js';
import { type ListReading, readSoundList } from '../checksums/read/reader.js';
import { describePassedOver } from '../checksums/read/unknown-tags.js';
import { type CanonicalName, resolveAlgorithm } from '../core/algorithms.js';
import { codeOf } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { NamedPath } from '../core/paths.js';
import type { Judge } from './content.js';
import { type WantedDigest, wantDigest } from './content-digests.js';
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

/** The strongest comes first. */
function entriesOf(entries: ChecksumEntry[], name: NamedPath): ChecksumEntry[] {
  const wanted = identityOf(name);
  return (
    entries
      // The digest of an object's parts is not a digest of its bytes.
      .filter((entry) => entry.parts === undefined && identityOf(entry) === wanted)
      .sort((a, b) => strengthOf(b) - strengthOf(a))
  );
}

/** More than BLAKE3's usual 32 bytes are no harder to forge. */
function expectedOf({ algorithm, digest }: ChecksumEntry): string {
  return digest.slice(0, 2 * resolveAlgorithm(algorithm).digestSize);
}

/** The first entry's algorithm, and those of the others that this system computes. */
function wantDigests(entries: ChecksumEntry[]): Map<CanonicalName, WantedDigest> {
  const wanted = new Map<CanonicalName, WantedDigest>();
  for (const name of new Set(entries.map(({ algorithm }) => algorithm))) {
    try {
      wanted.set(name, wantDigest(resolveAlgorithm(name)));
    } catch (error) {
      if (wanted.size === 0 || codeOf(error) !== 'ERR_HASHWRIGHT_UNSUPPORTED') throw error;
    }
  }
  return wanted;
}

function parseList({ bytes, label }: Document, name: string): ListReading {
  try {
    return readSoundList(bytes, { name });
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
  const { list: parsed, isStrict } = parseList(list, listName);
  const { entries, passedOver = [] } = parsed;
  const [entry, ...weaker] = entriesOf(entries, name);
  if (entry === undefined) throw notListed(list.label, name, entries);
  const unknown = passedOver.filter((digest) => identityOf(digest) === identityOf(name));
  const warnings = unknown.length > 0 ? [`${list.label}: ${describePassedOver(unknown)}`] : [];
  const algorithm = resolveAlgorithm(entry.algorithm);
  const subject = `the strongest entry for ${quote(name.path)} in ${list.label}`;
  const checksum = { name: entry.path, algorithm: algorithm.name, digest: expectedOf(entry) };
  refuseWeakHash(algorithm, subject, allowWeak, checksum.digest.length / 2);
  // In release notes, the longest digest beside a name may be that of an older file.
  const binding = [entry, ...(isStrict ? weaker.filter((other) => strengthOf(other) > 0) : [])];
  const wanted = wantDigests(binding);
  return {
    digests: [...wanted.values()],
    finish({ label, size, digestOf }) {
      const changed = (difference: string): Error =>
        refusal(
          'DIGEST_MISMATCH',
          `${label} has changed since ${list.label} was signed, or is another file: ${difference}; ` +
            'do not use it',
        );
      for (const listed of binding) {
        if (size !== (listed.size ?? size))
          throw changed(`it has ${size} bytes, not ${listed.size}`);
        const [computed, expected] = [wanted.get(listed.algorithm), expectedOf(listed)];
        const digest = computed && digestOf(computed).toString('hex', 0, expected.length / 2);
        if (computed && digest !== expected)
          throw changed(`its ${listed.algorithm} is ${digest}, not ${expected}`);
      }
      return { checksum, warnings };
    },
  };
}
