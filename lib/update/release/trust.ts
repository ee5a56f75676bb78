// A release is a directory with a signed manifest of its files. create.ts makes one, verify.ts
// checks one in place, download.ts installs one, and switch.ts activates or rolls back. This file
// decides whether a manifest is to be believed, and whether it is the one that the caller wants. No
// file is fetched or installed before that.
//
// The steps run on the caller's thread, and files on disk are hashed through files/. transfer/ owns
// the requests and the partly downloaded files, and deltas/ finds which parts need no request.
// install/ owns the install directory, and changes it only while it holds the lock there, since
// other processes may be updating it too.

import { invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { checkFlag, checkInteger } from '../../core/options.js';
import { keyMismatch } from '../../signature/errors.js';
import type { PublicKey } from '../../signature/keys/key.js';
import type { Document } from '../document.js';
import { refusal, wrongKey } from '../errors.js';
import { identify } from '../identify.js';
import { loadTrustedKeys, type TrustedKeyInput } from '../keys/load-keys.js';
import { fingerprintOf } from '../keys/trusted-key.js';
import { type Moment, resolveNow } from '../policy.js';
import { releaseError } from './errors.js';
import { formatTime, type Manifest, parseManifest } from './manifest.js';
import { optionalLabel, type ReleaseControl } from './options.js';
import { checkReleaseKey, MAX_SIGNATURES, matchSignatures, parseSignatures } from './signatures.js';
import { checkVersion, compareVersions } from './version.js';

export interface VerifyReleaseOptions extends ReleaseControl {
  /** The public key to trust, or several. */
  key?: TrustedKeyInput | readonly TrustedKeyInput[] | undefined;
  /** The same as `key`. */
  keys?: TrustedKeyInput | readonly TrustedKeyInput[] | undefined;
  /** How many distinct keys must have signed. Defaults to 1. */
  threshold?: number | undefined;
  /** Refuses a release of any other product. */
  product?: string | undefined;
  /** What a release that names a platform must name. Defaults to this host's, as `linux-x64`. */
  platform?: string | undefined;
  /** Refuses a release that is older than this. */
  currentVersion?: string | undefined;
  /** Accepts an older release all the same. */
  allowDowngrade?: boolean | undefined;
  /** Accepts DSA, RSA under 2,048 bits, and curves under 224 bits or of unknown size. */
  allowWeak?: boolean | undefined;
  /** When expiry is judged. Defaults to the clock. */
  now?: Moment | undefined;
}

export const trustOptionNames = [
  'key',
  'keys',
  'threshold',
  'product',
  'platform',
  'currentVersion',
  'allowDowngrade',
  'allowWeak',
  'now',
] as const;

export interface Trust {
  /** By fingerprint, which signatures name. On some curves, each form of a key has its own. */
  keys: Map<string, PublicKey>;
  threshold: number;
  product: string | undefined;
  platform: string;
  currentVersion: string | undefined;
  allowDowngrade: boolean;
  now: Date;
}

export interface Release extends Manifest {
  /** The fingerprints of the keys whose signatures were checked, or made. */
  signedBy: string[];
}

/** A manifest and its signatures, as stored. */
export interface SignedDocuments {
  manifest: Document;
  signatures: Document;
}

async function loadKeys(options: VerifyReleaseOptions): Promise<Map<string, PublicKey>> {
  const allowWeak = checkFlag('allowWeak', options.allowWeak, false);
  const inputs = [options.key ?? [], options.keys ?? []].flat();
  const keys = new Map<string, PublicKey>();
  for (const key of await loadTrustedKeys(inputs, { signal: options.signal })) {
    if (key.format !== 'raw') {
      throw keyMismatch(
        `a key for ${key.format} signatures cannot verify a release; pass the PEM public key ` +
          "that 'hashwright keygen' writes",
      );
    }
    checkReleaseKey(key.publicKey, allowWeak);
    keys.set(fingerprintOf(key.publicKey), key.publicKey);
  }
  return keys;
}

export async function resolveTrust(options: VerifyReleaseOptions): Promise<Trust> {
  const { threshold = 1, currentVersion } = options;
  const rules = {
    threshold: checkInteger('threshold', threshold, 1, MAX_SIGNATURES),
    product: optionalLabel('product', options.product),
    platform: optionalLabel('platform', options.platform) ?? `${process.platform}-${process.arch}`,
    currentVersion:
      currentVersion === undefined ? undefined : checkVersion('currentVersion', currentVersion),
    allowDowngrade: checkFlag('allowDowngrade', options.allowDowngrade, false),
    now: resolveNow(options.now),
  };
  const keys = await loadKeys(options);
  const distinct = new Set([...keys.values()].map((key) => key.identity)).size;
  if (distinct < threshold) {
    throw invalidValue(
      `a threshold of ${threshold} needs as many distinct keys, but the keys given come to ` +
        `${distinct}; the same key in two forms counts once`,
    );
  }
  return { ...rules, keys };
}

function refuseErrorPage({ bytes, label }: Document): void {
  if (identify(bytes)?.kind !== 'error page') return;
  throw refusal('ERROR_PAGE', `${label} is a web page or a server's error; check the address`);
}

function findSigners(documents: SignedDocuments, { keys, threshold }: Trust): string[] {
  const { manifest } = documents;
  refuseErrorPage(manifest);
  refuseErrorPage(documents.signatures);
  const signatures = parseSignatures(documents.signatures);
  const matched = matchSignatures(manifest.bytes, signatures, keys);
  const signers = [...keys.keys()].filter((fingerprint) => matched.has(fingerprint));
  if (signers.length >= threshold) return signers;
  if (signers.length > 0) {
    throw releaseError(
      'TOO_FEW_SIGNATURES',
      `${manifest.label} is signed by ${signers.length} of the ${threshold} trusted keys that ` +
        "it needs; another holder can sign with 'hashwright release DIR --add-signature'",
    );
  }
  const named = signatures.flatMap(({ key }) => key ?? []);
  if (named.length === signatures.length && !named.some((key) => keys.has(key))) {
    throw wrongKey(documents.signatures.label, named, [...keys.keys()]);
  }
  const hint = manifest.bytes.includes('\r')
    ? ' (it has CRLF line ends, so Git or an editor may have converted it)'
    : '';
  throw refusal(
    'BAD_SIGNATURE',
    `${manifest.label} does not match its signatures: it has changed since it was signed${hint}` +
      `${named.length < signatures.length ? ', or another key signed it' : ''}; do not use it`,
  );
}

export function refuseOlder(version: string, floor: string, whose: string): void {
  if (compareVersions(version, floor) >= 0) return;
  throw releaseError(
    'DOWNGRADE',
    `the release is version ${version}, which is older than ${whose} ${floor}; ` +
      'if you mean to go back, pass --allow-downgrade (allowDowngrade)',
  );
}

export function refuseOtherProduct(actual: string, wanted: string | undefined): void {
  if (wanted === undefined || actual === wanted) return;
  throw releaseError(
    'WRONG_PRODUCT',
    `this is a release of ${quote(actual)}, not of ${quote(wanted)}; check where it came from`,
  );
}

/** Checks the signatures, and only then reads the manifest and checks what it is for. */
export function authenticate(documents: SignedDocuments, trust: Trust): Release {
  const signedBy = findSigners(documents, trust);
  const manifest = parseManifest(documents.manifest);
  const { product, platform } = manifest;
  refuseOtherProduct(product, trust.product);
  if (platform !== undefined && platform !== trust.platform) {
    throw releaseError(
      'WRONG_PLATFORM',
      `the release is for ${quote(platform)}, not for ${quote(trust.platform)}; ` +
        'if it is the one you want, name it with --platform (platform)',
    );
  }
  return { ...manifest, signedBy };
}

/** Also refuses a release that has expired, or is older than the caller's. */
export function acceptRelease(documents: SignedDocuments, trust: Trust): Release {
  const release = authenticate(documents, trust);
  const { expires, version } = release;
  if (trust.now >= expires) {
    throw refusal(
      'EXPIRED',
      `the manifest expired at ${formatTime(expires)}, and it is now ${formatTime(trust.now)}; ` +
        'check the clock, or ask the publisher to renew it',
    );
  }
  if (trust.currentVersion !== undefined && !trust.allowDowngrade) {
    refuseOlder(version, trust.currentVersion, 'the current version,');
  }
  return release;
}
