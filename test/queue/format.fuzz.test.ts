import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { expect, it } from 'vitest';
import { toAddress } from '../../dist/queue/address.js';
import { decodeJob, decodeResult, encodeJob } from '../../dist/queue/format.js';
import { seeded } from '../support/data.js';

const { job, result } = JSON.parse(
  readFileSync(new URL('fixtures/batch-v1.json', import.meta.url), 'utf8'),
);

/** `value` with the part that `route` leads to replaced. */
function mutate(value, [step, ...route], replacement) {
  if (step === undefined || typeof value !== 'object') return replacement;
  const keys = Object.keys(value);
  const key = keys[step % keys.length];
  return Object.assign(structuredClone(value), { [key]: mutate(value[key], route, replacement) });
}

function attempt(read) {
  try {
    return read();
  } catch (error) {
    expect(error).toBeInstanceOf(HashwrightError);
    return error;
  }
}

it('reads a mutated job or result, or refuses it', () => {
  const route = fc.array(fc.nat(11), { maxLength: 3 });
  const property = fc.property(route, fc.jsonValue({ maxDepth: 2 }), (steps, replacement) => {
    const batch = attempt(() => decodeJob(mutate(job, steps, replacement)));
    if (!(batch instanceof Error)) expect(decodeJob(encodeJob(batch))).toEqual(batch);
    const read = attempt(() => decodeResult(mutate(result, steps, replacement), decodeJob(job)));
    if (!(read instanceof Error))
      expect([read.files.length, read.digests.length]).toEqual([4, 148]);
  });
  fc.assert(property, seeded(2000));
});

it('shows no part of a password, whatever is in it', () => {
  const noise = fc.string({ unit: fc.constantFrom(...'/?#@:%[]\\ 1a\t\n'), maxLength: 4 });
  const property = fc.property(noise, noise, noise, (a, b, c) => {
    const address = attempt(() => toAddress(`redis://ann:${a}hunter${b}hunter${c}@host:7000`));
    expect(address.shown ?? address.message).not.toContain('hunter');
  });
  fc.assert(property, seeded(2000));
});
