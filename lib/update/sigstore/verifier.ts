import { unsupported } from '../../core/errors.js';
import type { Policy, Verifier } from '../formats/format.js';
import type { SigstoreTrust } from './options.js';

export async function sigstoreVerifier(
  _trust: SigstoreTrust,
  _policy: Policy,
  _signal: AbortSignal | undefined,
): Promise<Verifier> {
  throw unsupported('keyless signatures are not read');
}
