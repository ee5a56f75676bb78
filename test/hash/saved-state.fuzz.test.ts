import fc from 'fast-check';
import { Digest, HashwrightError } from 'hashwright';
import { expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { resumable, sealed } from './oracles.js';

const save = (name) => new Digest(name, { resumable: true }).update(pattern(133)).save();

it('refuses a state with any bit flipped, cut off anywhere or added to', () => {
  const saved = save('sha256');
  const damaged = [Buffer.concat([saved, Buffer.alloc(1)]), Buffer.alloc(2 ** 20, saved)];
  for (let at = 0; at < saved.length; at++) {
    damaged.push(saved.subarray(0, at));
    for (let bit = 0; bit < 8; bit++) damaged.push(saved.with(at, saved[at] ^ (1 << bit)));
  }
  for (const bytes of damaged)
    expect(() => Digest.restore(bytes)).toThrow(coded('BAD_SAVED_STATE'));
  expect(() => Digest.restore(saved.toString('hex'))).toThrow(coded('INVALID_TYPE'));
});

it('names a newer version', () => {
  const newer = sealed(save('md5').subarray(0, -4).with(4, 2));
  expect(() => Digest.restore(newer)).toThrow(coded('UNSUPPORTED', /version 2/));
});

it('a mutated state with a right checksum restores exactly, or fails with our error', () => {
  const edit = fc.tuple(fc.nat(40), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 }));
  const edits = fc.array(edit, { maxLength: 2 });
  const end = fc.option(fc.nat(100), { nil: undefined, freq: 2 });
  const property = fc.property(fc.constantFrom(...resumable), edits, end, (name, changes, size) => {
    const body = [...save(name).subarray(0, -4)];
    for (const [at, removed, inserted] of changes) body.splice(at, removed, ...inserted);
    const bytes = sealed(Buffer.from(body.slice(0, size)));
    let restored = null;
    try {
      restored = Digest.restore(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(HashwrightError);
      return;
    }
    expect(restored.save().equals(bytes)).toBe(true);
    expect(restored.update(pattern(200)).digest('buffer')).toHaveLength(restored.digestSize);
  });
  fc.assert(property, seeded(1500));
});
