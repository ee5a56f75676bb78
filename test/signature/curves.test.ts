// Every curve that this OpenSSL has, judged by the parameters that OpenSSL writes out for it.
import { getCurves, sign } from 'node:crypto';
import { join } from 'node:path';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { loadPublicKey } from 'hashwright';
import { verifyFile } from 'hashwright/update';
import { expect, it } from 'vitest';
import { curveBits, standardCurveName } from '../../dist/backend/signature-curves.js';
import { readSequence } from '../../dist/signature/keys/der.js';
import { refuseWeakKey } from '../../dist/update/policy.js';
import { coded, scratch } from '../support/data.js';
import { ecForms, newPair } from './support.js';

const bitLength = ({ content }) => bytesToNumberBE(content).toString(2).length;

// SM2 has a signature scheme of its own, and the Oakley curves have no identifier to name them by.
const curves = getCurves()
  .filter((name) => !/^(SM2|Oakley)/.test(name))
  .map((name) => {
    const { privateKey, spki } = newPair('ec', { namedCurve: name });
    const forms = ecForms(name, spki);
    const [, parameters] = readSequence(readSequence(forms.at(-1))[0].whole);
    const [, field, equation, , order] = readSequence(parameters.whole);
    const [, size] = readSequence(field.whole);
    const [a, b] = readSequence(equation.whole);
    const isBinary = size.tag === field.tag;
    return {
      name,
      privateKey,
      forms,
      bits: isBinary
        ? Number(bytesToNumberBE(readSequence(size.whole)[0].content))
        : bitLength(size),
      isWeak: bitLength(order) < 224,
      numbers: Buffer.concat([field.whole, a.whole, b.whole]).toString('hex'),
    };
  });

it.each(curves)('$name has one size and one key in every form', ({ forms, bits }) => {
  const keys = forms.map((form) => loadPublicKey(form));
  expect(keys.map((key) => key.bits)).toEqual(forms.map(() => bits));
  expect(keys.filter((key) => !key.equals(keys[0]))).toEqual([]);
});

it('gives curves one standard name exactly if they are the same curve', () => {
  const groups = (keyOf) =>
    curves.map((curve) => curves.findIndex((other) => keyOf(other) === keyOf(curve)));
  expect(groups(({ name }) => standardCurveName(name))).toEqual(groups(({ numbers }) => numbers));
});

it('needs allowWeak for exactly the curves whose order has under 224 bits', async () => {
  const path = join(scratch({ file: 'data' }), 'file');
  for (const { name, privateKey, forms, isWeak } of curves) {
    const options = { key: forms[0], signature: sign('sha256', Buffer.from('data'), privateKey) };
    if (isWeak)
      await expect(verifyFile(path, options), name).rejects.toThrow(coded('WEAK_ALGORITHM'));
    expect((await verifyFile(path, { ...options, allowWeak: isWeak })).size, name).toBe(4);
  }
});

it.each([
  { type: 'ec', bits: curveBits('newcurve512') },
  { type: 'ec', bits: Number.NaN },
  { type: 'rsa', bits: 0 },
  { type: 'elgamal', bits: 4096 },
])('counts $type of $bits bits as unknown, and so as weak', (key) => {
  expect(() => refuseWeakKey(key, 'the key', false)).toThrow(coded('WEAK_ALGORITHM', /unknown/));
});
