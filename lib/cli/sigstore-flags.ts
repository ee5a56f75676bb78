// The part of `verify` that is for keyless signatures.
import type { SigstoreOptions, SigstoreSigner } from '../update/sigstore/options.js';
import type { FlagValues } from './command.js';

export const sigstoreFlags = { identity: { type: 'string' } } as const;

export const sigstoreHelp = `For Sigstore, in place of --key:
      --identity ID     who must have signed
`;

export function toSigstoreOptions(flags: FlagValues<typeof sigstoreFlags>): SigstoreOptions {
  return { identity: flags.identity };
}

/** Lines for the result, which the caller escapes. */
export function describeSigstore({ identity }: SigstoreSigner): string[] {
  return identity === undefined ? [] : [`  identity: ${identity}`];
}
