import fc from 'fast-check';
import { createDigestStream, digestsEqual, formatDigest, HashwrightError } from 'hashwright';
import { expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { oracle } from './oracles.js';

const digest = oracle('sha256', 'a', 'buffer');
const formats = ['hex', 'base64', 'base64url', 'decimal', 'sri', 'prefixed', { separator: ' ' }];
const seeds = formats.map((format) => formatDigest('sha256', digest, format));
seeds.push(`sha1-${oracle('sha1', 'a', 'base64')}?x sha-256=:${digest.toString('base64')}:`);

const insertion = fc.string({
  unit: fc.constantFrom(...'0aF9=:-_+/?, \n\0é', 'sha256', 'shake128-'),
  maxLength: 2,
});
const mutated = fc
  .tuple(
    fc.constantFrom(...seeds),
    fc.array(fc.tuple(fc.nat(), fc.nat(3), insertion), { minLength: 1, maxLength: 3 }),
  )
  .map(([seed, edits]) =>
    edits.reduce((text, [place, removed, inserted]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + inserted + text.slice(at + removed);
    }, seed),
  );

function stillHoldsDigest(text) {
  const pairs = text.toLowerCase().replace(/[ :-]/g, '');
  const base64 = text.replaceAll('+', '-').replaceAll('/', '_');
  const numbers = text.match(/\d+/g)?.map(Number).join() ?? '';
  return (
    pairs.includes(digest.toString('hex')) ||
    base64.includes(digest.toString('base64url')) ||
    numbers.includes(digest.join())
  );
}

it('a mutated digest matches only if all of it is still there, and fails with our errors', () => {
  const property = fc.property(mutated, (text) => {
    if (digestsEqual('sha256', digest, text)) expect(stillHoldsDigest(text)).toBe(true);
    try {
      createDigestStream(['sha256', 'md5'], { expect: text }).destroy();
    } catch (error) {
      expect(error).toBeInstanceOf(HashwrightError);
    }
  });
  fc.assert(property, seeded(2000));
});

it.each(['a', '1,', 'ab:', 'a ', 'sha256-', '-', '=', ':', '?'])(
  '%j repeated up to the limit is refused',
  (unit) => {
    const text = unit.repeat(65_000 / unit.length);
    for (const value of [text, `sha256=:${text}`, `sha256-${text}!`]) {
      expect(() => formatDigest('sha256', value)).toThrow(HashwrightError);
    }
  },
);
