export interface NamedCurve {
  /** As JWK spells it. */
  name: string;
  opensslName: string;
  bits: number;
  oid: string;
  /** What stands before an uncompressed point in a SubjectPublicKeyInfo. */
  spkiPrefix: Uint8Array;
}

export function fromHex(text: string): Uint8Array {
  return Uint8Array.from(text.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

function curve(name: string, opensslName: string, bits: number, prefix: string): NamedCurve {
  const [, head = '', oid = '', tail = ''] = /^(\w+) (\w+) (\w+)$/.exec(prefix) ?? [];
  return { name, opensslName, bits, oid, spkiPrefix: fromHex(head + oid + tail) };
}

/** The curves that JWK names, and that every back end has. */
export const namedCurves: readonly NamedCurve[] = [
  curve('P-256', 'prime256v1', 256, '3059301306072a8648ce3d02010608 2a8648ce3d030107 034200'),
  curve('P-384', 'secp384r1', 384, '3076301006072a8648ce3d02010605 2b81040022 036200'),
  curve('P-521', 'secp521r1', 521, '30819b301006072a8648ce3d02010605 2b81040023 03818600'),
  curve('secp256k1', 'secp256k1', 256, '3056301006072a8648ce3d02010605 2b8104000a 034200'),
];
