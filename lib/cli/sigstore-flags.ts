// The part of `verify` that is for keyless signatures.
import { messageOf } from '../core/errors.js';
import {
  resolveSigstore,
  type SigstoreOptions,
  type SigstoreSigner,
} from '../update/sigstore/options.js';
import { type FlagValues, usageError } from './command.js';

export const sigstoreFlags = {
  identity: { type: 'string' },
  'identity-regexp': { type: 'string' },
  issuer: { type: 'string' },
  'predicate-type': { type: 'string' },
  'trusted-root': { type: 'string' },
  'tuf-mirror': { type: 'string' },
  'tuf-root': { type: 'string' },
  'tuf-cache': { type: 'string' },
} as const;

export const sigstoreHelp = `For Sigstore, in place of --key: --issuer URL, and --identity ID
  or --identity-regexp RE; --predicate-type TYPE takes only such an attestation;
  --trusted-root FILE, or --tuf-mirror URL --tuf-root FILE --tuf-cache DIR
`;

const KEY_FLAGS = [
  'key',
  'format',
  'algorithm',
  'pss',
  'namespace',
  'allow-text-mode',
  'allow-expired-key',
];

const toFlag = (option: string): string => `--${option.replace(/[A-Z]/g, '-$&').toLowerCase()}`;

/** `flags` are all those of the command. */
export function toSigstoreOptions(
  flags: FlagValues<typeof sigstoreFlags> & { format?: string | undefined },
): SigstoreOptions {
  const options = {
    identity: flags.identity,
    identityRegexp: flags['identity-regexp'],
    issuer: flags.issuer,
    predicateType: flags['predicate-type'],
    trustedRoot: flags['trusted-root'],
    tufMirror: flags['tuf-mirror'],
    tufRoot: flags['tuf-root'],
    tufCache: flags['tuf-cache'],
  };
  const keyless = Object.keys(sigstoreFlags).find((name) => name in flags);
  const stray = KEY_FLAGS.find(
    (name) => name in flags && !(name === 'format' && flags.format === 'sigstore'),
  );
  if (keyless && stray) {
    throw usageError(`--${stray} is for a key, and --${keyless} for a keyless signature`);
  }
  try {
    resolveSigstore(options, toFlag);
  } catch (error) {
    throw usageError(messageOf(error));
  }
  return options;
}

/** Lines for the result, which the caller escapes. */
export function describeSigstore({ identity, issuer, predicateType }: SigstoreSigner): string[] {
  return Object.entries({ identity, issuer, 'predicate type': predicateType })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  ${name}: ${value}`);
}
