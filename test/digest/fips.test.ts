import crypto from 'node:crypto';
import { Digest } from 'hashwright';
import { expect, it, vi } from 'vitest';
import { coded } from '../support/data.js';

it('FIPS mode refuses to create or restore a resumable digest', () => {
  const saved = new Digest('sha256', { resumable: true }).save();
  const getFips = vi.spyOn(crypto, 'getFips').mockReturnValue(1);
  expect(() => new Digest('sha256', { resumable: true })).toThrow(coded('UNSUPPORTED', /FIPS/));
  expect(() => Digest.restore(saved)).toThrow(coded('UNSUPPORTED', /FIPS/));
  getFips.mockRestore();
});
