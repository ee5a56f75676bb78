import type { SignatureCheck } from './signatures.js';

/** Copies of the checks that later changes to the caller's buffers cannot reach. */
export function snapshotChecks(checks: SignatureCheck[]): SignatureCheck[] {
  const copies = new Map<Uint8Array, Uint8Array>();
  const copy = (bytes: Uint8Array): Uint8Array => {
    const copied = copies.get(bytes) ?? new Uint8Array(bytes);
    copies.set(bytes, copied);
    return copied;
  };
  return checks.map(({ scheme, key, data, signature }) => ({
    scheme,
    key,
    data: typeof data === 'string' ? data : copy(data),
    signature: copy(signature),
  }));
}
