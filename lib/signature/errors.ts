import { HashwrightError } from '../core/errors.js';

// No message about a key may quote any of it: what fails to parse may still be secret.

export function invalidKey(message: string): HashwrightError {
  return new HashwrightError('ERR_HASHWRIGHT_INVALID_KEY', message);
}

export function damagedKey(what: string): HashwrightError {
  return invalidKey(`the key is damaged or cut off: ${what}; copy it again from its source`);
}

/** Anyone could forge signatures under this key. */
export function forgeableKey(what: string): HashwrightError {
  return new HashwrightError(
    'ERR_HASHWRIGHT_UNSAFE_KEY',
    `the key is refused, because ${what}; use the signer's real public key`,
  );
}

export function privateKeyNeeded(): HashwrightError {
  return new HashwrightError(
    'ERR_HASHWRIGHT_PRIVATE_KEY_NEEDED',
    'a private key is needed, but this is a public key or a certificate; pass the private half',
  );
}

/** The key and the algorithm or options do not go together. */
export function keyMismatch(message: string): HashwrightError {
  return new HashwrightError('ERR_HASHWRIGHT_KEY_MISMATCH', message);
}
