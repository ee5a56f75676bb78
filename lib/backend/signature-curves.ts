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

/** WAP's WTLS standard gave names of its own to curves that already had one. */
const aliases = new Map([
  ['wap-wsg-idm-ecid-wtls3', 'sect163k1'],
  ['wap-wsg-idm-ecid-wtls4', 'sect113r1'],
  ['wap-wsg-idm-ecid-wtls5', 'c2pnb163v1'],
  ['wap-wsg-idm-ecid-wtls6', 'secp112r1'],
  ['wap-wsg-idm-ecid-wtls7', 'secp160r2'],
  ['wap-wsg-idm-ecid-wtls10', 'sect233k1'],
  ['wap-wsg-idm-ecid-wtls11', 'sect233r1'],
  ['wap-wsg-idm-ecid-wtls12', 'secp224r1'],
]);

export function standardCurveName(name: string): string {
  return aliases.get(name) ?? name;
}

/** SEC 2, X9.62 and RFC 5639 name each curve after the size of its field. */
const SIZE_IN_NAME = /^(?:sec[pt]|prime|c2[pt]nb|brainpoolP)(\d{3})[a-z]\d$/;

const otherSizes = new Map([
  ['wap-wsg-idm-ecid-wtls1', 113],
  ['wap-wsg-idm-ecid-wtls8', 112],
  ['wap-wsg-idm-ecid-wtls9', 160],
]);

/** The size of a curve's field, by OpenSSL's name. An unknown curve has 0, and so counts as weak. */
export function curveBits(name: string): number {
  return otherSizes.get(name) ?? Number(SIZE_IN_NAME.exec(standardCurveName(name))?.[1] ?? 0);
}
