import type { PlainKey, TrustedKey } from '../keys/trusted-key.js';
import { formatNames, type Policy, type SignatureFormat, type Verifier } from './format.js';
import { minisignVerifier } from './minisign.js';
import { rawVerifier } from './raw.js';
import { signifyVerifier } from './signify.js';
import { sshVerifier } from './ssh.js';

async function createVerifier(
  format: SignatureFormat,
  keys: TrustedKey[],
  policy: Policy,
): Promise<Verifier> {
  if (format === 'openpgp') {
    const { openpgpVerifier } = await import('../openpgp/verifier.js');
    return openpgpVerifier(
      keys.filter((key) => key.format === format),
      policy,
    );
  }
  const bound = keys.filter((key): key is PlainKey => key.format === format);
  if (format === 'raw') return rawVerifier(bound, policy);
  if (format === 'ssh') return sshVerifier(bound, policy);
  return format === 'signify' ? signifyVerifier(bound) : minisignVerifier(format, bound);
}

/** One verifier for each format that a trusted key is bound to, holding only those keys. */
export function createVerifiers(keys: TrustedKey[], policy: Policy): Promise<Verifier[]> {
  const formats = formatNames.filter((format) => keys.some((key) => key.format === format));
  return Promise.all(formats.map((format) => createVerifier(format, keys, policy)));
}
