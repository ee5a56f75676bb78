import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { Digest } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { everyAlgorithm, oracle, pieces, resumable, sealed } from './oracles.js';

// Each was saved after pattern(200). They must restore for good: never regenerate them.
const frozen = JSON.parse(readFileSync(new URL('fixtures/saved-states-v1.json', import.meta.url)));
const start = (name) => new Digest(name, { resumable: true });

describe.each(resumable)('a resumable Digest of %s', (name) => {
  it('can be saved and restored between any two updates', () => {
    const property = fc.property(pieces(300), (parts) => {
      const digest = parts.reduce((d, part) => Digest.restore(d.update(part).save()), start(name));
      const whole = Buffer.concat(parts);
      expect(digest.position).toBe(whole.length);
      expect(digest.digest()).toBe(oracle(name, whole));
    });
    fc.assert(property, seeded(25));
  });

  it('pads rightly around the block boundaries', () => {
    const digest = start(name);
    for (const size of [0, 55, 56, 63, 64, 111, 112, 119, 120, 127, 128, 129]) {
      const expected = oracle(name, pattern(size), 'buffer');
      expect(digest.reset().update(pattern(size)).digest('buffer')).toStrictEqual(expected);
    }
  });

  it('writes and reads its frozen state', () => {
    expect(start(name).update(pattern(200)).save().toString('hex')).toBe(frozen[name]);
    const restored = Digest.restore(Buffer.from(frozen[name], 'hex'));
    expect(restored.algorithm).toBe(name);
    expect(restored.update(pattern(300).subarray(200)).digest()).toBe(oracle(name, pattern(300)));
  });
});

describe('a saved state', () => {
  it('continues in another process, on another back end, and comes back', () => {
    const other = { native: 'js', node: 'native', js: 'node' }[process.env.HASHWRIGHT_BACKEND];
    const states = resumable.map((name) => start(name).update(pattern(333)).save().toString('hex'));
    const { stdout, stderr } = runScript(
      `import { Digest } from 'hashwright';
       for (const state of ${JSON.stringify(states)}) {
         const digest = Digest.restore(Buffer.from(state, 'hex')).update('m'.repeat(500));
         console.log(digest.save().toString('hex'));
       }`,
      { env: { HASHWRIGHT_BACKEND: other } },
    );
    expect(stderr).toBe('');
    const whole = Buffer.concat([pattern(333), Buffer.from(`${'m'.repeat(500)}end`)]);
    const returned = stdout
      .trim()
      .split('\n')
      .map((state) => Buffer.from(state, 'hex'));
    expect(returned.map(Digest.restore).map((digest) => digest.update('end').digest())).toEqual(
      resumable.map((name) => oracle(name, whole)),
    );
  });

  it('is laid out as documented', () => {
    const initial = '67452301efcdab8998badcfe10325476';
    const fields = [
      '48574453',
      '01',
      '03',
      '6d6435',
      '0000000000000003',
      'd83d',
      initial,
      '616263',
    ];
    const saved = start('md5').update('abc\ud83d').save();
    expect(saved).toStrictEqual(sealed(Buffer.from(fields.join(''), 'hex')));
    expect(Digest.restore(saved).update('\ude00').digest()).toBe(oracle('md5', 'abc😀'));
  });

  it('counts past 4 GiB', () => {
    const body = start('sha256').update('abc').save().subarray(0, -4);
    body.writeBigUInt64BE(2n ** 40n + 3n, 12);
    const saved = Digest.restore(sealed(body)).update(pattern(70)).save();
    expect(saved.readBigUInt64BE(12)).toBe(2n ** 40n + 73n);
  });

  it('shares no memory with a digest, or with its copy', () => {
    const digest = start('sha1').update('a');
    const saved = digest.save();
    const [restored, copy] = [Digest.restore(saved), digest.copy()];
    saved.fill(0);
    expect(digest.update('b').digest()).toBe(oracle('sha1', 'ab'));
    expect(restored.digest()).toBe(oracle('sha1', 'a'));
    expect(Digest.restore(copy.save()).digest()).toBe(oracle('sha1', 'a'));
  });

  it('needs a resumable digest that is unfinished', () => {
    expect(() => new Digest('md5').save()).toThrow(coded('INVALID_STATE', /resumable: true/));
    expect(new Digest('md5').position).toBeUndefined();
    const finished = start('md5');
    finished.digest();
    expect(() => finished.save()).toThrow(coded('INVALID_STATE'));
    for (const name of everyAlgorithm.filter((known) => !resumable.includes(known))) {
      expect(() => start(name)).toThrow(coded('UNSUPPORTED', /not resumable/));
    }
  });
});
