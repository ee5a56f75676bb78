import { join } from 'node:path';
import { quote } from '../../core/escape.js';
import type { PrivateKey } from '../../signature/keys/key.js';
import { haveSameContents } from '../../update/release/contents.js';
import {
  type CreateReleaseOptions,
  createRelease,
  signRelease,
} from '../../update/release/create.js';
import { type Manifest, parseManifest } from '../../update/release/manifest.js';
import {
  checkLabel,
  optionalLabel,
  resolveExpiry,
  toDirectory,
} from '../../update/release/options.js';
import { MANIFEST_NAME } from '../../update/release/paths.js';
import { parseSignatures } from '../../update/release/signatures.js';
import { refuseSecretInside } from '../../update/release/signers.js';
import {
  type Exclusion,
  nameFirst,
  readSignatures,
  requireManifest,
  resolveExclusion,
} from '../../update/release/tree.js';
import { checkVersion, compareVersions } from '../../update/release/version.js';
import { badGlob } from '../choice-flags.js';
import { defineCommand, type FlagValues, usageError } from '../command.js';
import { requiredFlag } from '../flag-values.js';
import { asUsage, describeRelease, withReleaseProgress } from '../release/shared.js';
import { passphraseFlags } from '../signing/passphrase.js';
import { readSigningKey } from '../signing/private-key.js';
import { note, print } from '../terminal.js';

const help = `Usage: hashwright release DIR --key KEY --product NAME --release-version V
       hashwright release DIR --key KEY --add-signature
Writes a signed manifest of every file and link in DIR, into DIR.

  -k, --key KEY            a private key's file, kept for releases; may repeat
      --product NAME       what clients will ask for
      --release-version V  a semantic version, such as 1.2.0
      --platform NAME      such as linux-x64; by default it suits any
      --expires WHEN       a date, or 12h, 30d, 1y from now; 90d by default
      --exclude GLOB       leave out matching files and folders; may repeat
      --deltas             index large files, so that clients fetch only changes
      --add-signature      check DIR against its manifest, and sign that too
      --allow-weak         allow DSA, and RSA under 2,048 bits
      --passphrase-file F  the key's passphrase is the first line of F
      --passphrase-env VAR or this variable (HASHWRIGHT_PASSPHRASE);
                           otherwise it is asked for on the terminal
  -q, --quiet              print nothing on success

Example:
  hashwright release dist --key app.key --product app --release-version 1.2.0
`;

const flags = {
  ...passphraseFlags,
  key: { type: 'string', short: 'k', multiple: true },
  product: { type: 'string' },
  'release-version': { type: 'string' },
  platform: { type: 'string' },
  expires: { type: 'string' },
  exclude: { type: 'string', multiple: true },
  deltas: { type: 'boolean' },
  'add-signature': { type: 'boolean' },
  'allow-weak': { type: 'boolean' },
  quiet: { type: 'boolean', short: 'q' },
} as const;

type Given = FlagValues<typeof flags>;

/** What a new manifest is to say. Undefined if the one that is there is to be signed. */
function readHeading(given: Given): CreateReleaseOptions | undefined {
  if (given['add-signature']) {
    if ((given.platform ?? given.expires ?? given.deltas) === undefined) return undefined;
    throw usageError(
      '--add-signature keeps the manifest, so it takes no --platform, --expires or --deltas',
    );
  }
  const product = requiredFlag('product', given.product);
  const version = requiredFlag('release-version', given['release-version']);
  return asUsage(() => ({
    product: checkLabel('--product', product),
    version: checkVersion('--release-version', version),
    platform: optionalLabel('--platform', given.platform),
    expires: resolveExpiry(given.expires, new Date()),
    deltas: given.deltas,
  }));
}

/** The fingerprints that the signatures in a directory claim. */
function readSigners(directory: string): Promise<string[]> {
  return readSignatures(directory)
    .then((document) => (document ? parseSignatures(document).flatMap(({ key }) => key ?? []) : []))
    .catch(() => []);
}

function readEarlierManifest(directory: string): Promise<Manifest | undefined> {
  return requireManifest(directory)
    .then(parseManifest)
    .catch(() => undefined);
}

/** Also tells which globs left nothing out, since a slip there would publish what it was to hide. */
async function readExclusions(
  directory: string,
  globs: readonly string[] = [],
): Promise<{ exclude: Exclusion; unused: Set<string>; excluded: string[] }> {
  const negated = globs.find((glob) => /^!(?!\()/.test(glob));
  if (negated) throw usageError(`--exclude ${quote(negated)}: globs cannot be negated`);
  const tests = new Map<string, Exclusion | undefined>();
  try {
    for (const glob of globs) tests.set(glob, await resolveExclusion(directory, glob));
  } catch (error) {
    throw badGlob(error);
  }
  const unused = new Set(globs);
  const excluded: string[] = [];
  const exclude: Exclusion = (path, isDirectory) => {
    const matching = globs.filter((glob) => tests.get(glob)?.(path, isDirectory));
    for (const glob of matching) unused.delete(glob);
    if (matching.length > 0) excluded.push(path);
    return matching.length > 0;
  };
  return { exclude, unused, excluded };
}

function reusesVersion(release: Manifest, earlier: Manifest): boolean {
  const isSameTarget = release.product === earlier.product && release.platform === earlier.platform;
  const isSameVersion = compareVersions(release.version, earlier.version) === 0;
  return isSameTarget && isSameVersion && !haveSameContents(release, earlier);
}

export const command = defineCommand({
  help,
  flags,
  operands: 'one path',

  async run(given, operands) {
    if (operands.length !== 1) throw usageError("name one directory: the release's");
    const directory = asUsage(() => toDirectory(operands[0]));
    const keyPaths = requiredFlag('key', given.key);
    const heading = readHeading(given);
    const { exclude, unused, excluded } = await readExclusions(directory, given.exclude);
    const passphraseFile = given['passphrase-file'];
    if (passphraseFile) await refuseSecretInside(directory, 'the passphrase file', passphraseFile);
    const keys: PrivateKey[] = [];
    for (const path of keyPaths) {
      await refuseSecretInside(directory, 'the private key', path);
      keys.push(await readSigningKey(path, given));
    }
    const earlierSigners = await readSigners(directory);
    const earlier = heading && (await readEarlierManifest(directory));
    const release = await withReleaseProgress(given.quiet, (onProgress) => {
      const signing = { keys, exclude, allowWeak: given['allow-weak'], onProgress };
      if (heading !== undefined) return createRelease(directory, { ...heading, ...signing });
      const expected = { product: given.product, version: given['release-version'] };
      return signRelease(directory, { ...expected, ...signing });
    });
    for (const glob of unused) {
      note(`--exclude ${quote(glob)} left nothing out; globs match paths below the directory`);
    }
    if (release.links !== undefined) {
      note(
        'the release has links, so its manifest is in format 2 and needs newer clients; ' +
          'older ones refuse it until they upgrade hashwright',
      );
    }
    const signers = await readSigners(directory);
    for (const lost of earlierSigners.filter((signer) => !signers.includes(signer))) {
      note(`the manifest is new, so ${lost} no longer signs it; it can, with --add-signature`);
    }
    if (earlier !== undefined && reusesVersion(release, earlier)) {
      note(
        `version ${earlier.version} was signed here before with other files, and clients that ` +
          'have those will refuse these; if it was published, raise --release-version',
      );
    }
    if (release.expires <= new Date()) note('the manifest has expired, so clients will refuse it');
    const title = `${join(directory, MANIFEST_NAME)}: signed`;
    const reminder =
      excluded.length > 0
        ? `  excluded: ${nameFirst(excluded)}; do not upload what is excluded\n`
        : '';
    if (!given.quiet) await print(describeRelease(title, release) + reminder);
    return 0;
  },
});
