// In a call that takes a key, a wrong algorithm or output may be the key or its passphrase in the
// wrong place. So these quote only what looks like a misspelt name.
import { type Algorithm, algorithms, resolveAlgorithm } from '../core/algorithms.js';
import { HashwrightError } from '../core/errors.js';
import { type Output, type OutputChoice, resolveOutput } from '../core/output.js';

/** The letters that start a known name, or the name of a JWT algorithm, and then numbers. */
function algorithmLike(): RegExp {
  const families = algorithms.map(({ name }) => name.replace(/[^a-z].*/, '')).join('|');
  return new RegExp(`^((hmac|rsa|ecdsa)-?)?(${families}|ed|[ehpr]s)[0-9/_ -]*[bcs]?[0-9]*$`, 'i');
}

const outputLike = /^(hex|base-?\d\d(-?url)?|buffer|binary|bytes|latin1|utf-?8|der)$/i;

function withoutQuote(error: unknown, given: unknown, harmless: RegExp, problem: string): unknown {
  if (typeof given !== 'string' || harmless.test(given)) return error;
  return new HashwrightError(
    (error as HashwrightError).code,
    `${problem}; check the order of the arguments (the value is not shown, since it may be a secret)`,
  );
}

export function resolveAlgorithmBesideKey(name: unknown): Algorithm {
  try {
    return resolveAlgorithm(name);
  } catch (error) {
    throw withoutQuote(
      error,
      name,
      algorithmLike(),
      "unknown algorithm, where a name such as 'sha256' is needed",
    );
  }
}

export function resolveOutputBesideKey(choice: OutputChoice | undefined): Output {
  try {
    return resolveOutput(choice);
  } catch (error) {
    throw withoutQuote(
      error,
      choice,
      outputLike,
      "output must be 'hex', 'base64', 'base64url' or 'buffer'",
    );
  }
}
