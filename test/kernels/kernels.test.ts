import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { pattern, seeded } from '../support/data.js';
import { describeWith, itWith } from '../support/needs.js';
import { checkBlake3 } from './blake3-checks.js';
import { ALGORITHMS, checkCrcs, checkKernels, FAMILIES, kernelsOf } from './checks.js';
import { type Ask, asker, buildDriver, words } from './driver.js';
import { checkCuts } from './fastcdc-checks.js';
import { checkXxhash, checkXxhashRefusals, XXHSUM } from './xxhash-checks.js';

const onLinuxX64 = process.platform === 'linux' && process.arch === 'x64';

describeWith({ programs: ['cmake'] }, 'the lanes, between unreadable pages', () => {
  let driver: string;
  let ask: Ask;
  beforeAll(async () => {
    driver = await buildDriver('driver');
    ask = asker(driver);
  });

  describe('on this CPU', () => {
    it.each(ALGORITHMS)('every %s kernel agrees with the oracle', (algorithm) => {
      checkKernels(ask, algorithm, [...kernelsOf(ask, algorithm), 'auto']);
    });

    it('every BLAKE3 kernel agrees with the oracle', () => {
      checkBlake3(ask, [...kernelsOf(ask, 'blake3'), 'auto']);
    });

    it('every CRC kernel agrees with the definition', () => {
      expect(checkCrcs(ask)).toHaveLength(3);
    });

    itWith(XXHSUM, 'every xxHash kernel agrees with the oracles', async () => {
      expect(await checkXxhash(ask)).toContain('scalar');
    });

    it('FastCDC cuts as its definition says', () => checkCuts(ask));

    it('xxHash takes no parameter but a seed that fits', () => checkXxhashRefusals(ask));

    it('runs more tasks than are sorted at once', () => {
      const sizes = Array.from({ length: 9000 }, (_, i) => (i * 37) % 300);
      const expected = sizes.map((size, i) => hash('md5', pattern(size, i))).join('');
      expect(ask([`whole md5 16 auto ${sizes.join(' ')}`])).toEqual([expected]);
    });

    it.runIf(onLinuxX64)('finds the features that Linux reports', () => {
      const flags = /^flags.*/m.exec(readFileSync('/proc/cpuinfo', 'latin1'))[0].split(' ');
      const names = {
        sse4_2: 'sse4.2',
        pclmulqdq: 'pclmulqdq',
        bmi2: 'bmi2',
        sha_ni: 'sha-ni',
        avx2: 'avx2',
        vpclmulqdq: 'vpclmulqdq',
        avx512bw: 'avx512',
      };
      const expected = Object.keys(names).filter((flag) => flags.includes(flag));
      expect(words(ask(['features'])[0])).toEqual(expected.map((flag) => names[flag]));
    });
  });

  describe('dispatch', () => {
    const simulation = (kernels, sizes) =>
      `simulate ${kernels.length} ${kernels.flat().join(' ')} ${sizes.join(' ')}`;
    const blocks = (size) => Math.ceil((size + 9) / 64);
    const kernels = [
      [1, 100],
      [2, 120],
      [8, 150],
      [16, 170],
    ];
    const costOf = (sizes) => Number(ask([simulation(kernels, sizes)])[0]);

    it('drops kernels that are wrong in any lane, or in any part that the algorithm uses', () => {
      expect(ask(['survivors md5', 'survivors sha3-256', 'survivors blake2b512'])).toEqual([
        'sound ignores-flags',
        'sound wrong-on-shared-block ignores-flags iterates-nothing',
        'sound wrong-on-shared-block packs-nothing',
      ]);
    });

    it('makes no plan unless the portable code gives the known answer', () => {
      const names = words(ask(['algorithms'])[0]);
      expect(names).toEqual(
        expect.arrayContaining([...ALGORITHMS, 'crc32', 'crc32c', 'crc64nvme']),
      );
      expect(ask(names.map((name) => `wrong-answer ${name}`))).toEqual(names.map(() => 'none'));
    });

    it('leaves batches to the host while they are too small to beat it', () => {
      const fewest = (host) => `min-count 2 1 100 8 300 ${host}`;
      expect(ask([0, 101, 99, 50, 40].map(fewest))).toEqual(['1', '1', '4', '7', 'never']);
    });

    it('steps down through narrower kernels as lanes empty', () => {
      const sizes = [...Array(8).fill(0), ...Array(6).fill(640), 64 * 110, 64 * 1110];
      expect(costOf(sizes)).toBe(170 + 10 * 150 + 100 * 120 + 1000 * 100);
    });

    it('starts a long message early, and refills the lanes beside it', () => {
      expect(costOf([...Array(15 * 100).fill(0), 64 * 99])).toBe(100 * 170);
    });

    it('never costs more than one stream, whatever the CPU and the batch', () => {
      const wider = fc.uniqueArray(
        fc.tuple(fc.integer({ min: 2, max: 32 }), fc.integer({ min: 50, max: 4000 })),
        {
          selector: ([lanes]) => lanes,
          maxLength: 6,
        },
      );
      const sizes = fc.array(fc.oneof(fc.nat(200), fc.nat(100_000)), {
        maxLength: 80,
        size: 'max',
      });
      const samples = fc.sample(fc.tuple(wider, sizes), seeded(500));
      const lines = samples.map(([others, batch]) =>
        simulation([[1, 100], ...others.toSorted(([a], [b]) => a - b)], batch),
      );
      for (const [i, cost] of ask(lines).entries()) {
        const oneStream = samples[i][1].reduce((total, size) => total + 100 * blocks(size), 0);
        expect(Number(cost), lines[i]).toBeLessThanOrEqual(oneStream);
      }
    });
  });

  if (onLinuxX64) {
    const simde = { headers: ['simde/x86/avx512.h'] };
    describeWith(simde, 'the AVX-512 kernels, built for the baseline with SIMDe', () => {
      let askWide: Ask;
      beforeAll(async () => {
        askWide = asker(await buildDriver('driver', 'driver_simde'));
      });

      it.each(FAMILIES)('%s agrees with node:crypto', (algorithm) => {
        const wide = kernelsOf(askWide, algorithm).filter((name) => name.startsWith('avx512'));
        expect(wide.length).toBeGreaterThan(0);
        checkKernels(askWide, algorithm, wide);
      });

      it('BLAKE3 agrees with the oracle', () => checkBlake3(askWide, ['avx512-x16']));

      itWith(XXHSUM, 'XXH3 agrees with the oracles', async () => {
        expect(await checkXxhash(askWide, ['avx512'])).toEqual(['scalar', 'sse2', 'avx512']);
      });

      it('FastCDC cuts as its definition says', () => checkCuts(askWide));

      it('the CRCs agree with the definition', () => {
        expect(checkCrcs(askWide)).toEqual(Array(3).fill('table avx512'));
      });
    });

    describeWith({ programs: ['qemu-x86_64'] }, 'on older x86 CPUs', () => {
      for (const [cpu, kernels] of [
        ['qemu64', ['scalar', 'sse2']],
        ['Haswell', ['scalar', 'sse2', 'avx2']],
      ]) {
        itWith(XXHSUM, `xxHash agrees with the oracles on ${cpu}`, async () => {
          const askOld = asker('qemu-x86_64', '-cpu', cpu, driver);
          expect(await checkXxhash(askOld, ['auto'], false)).toEqual(kernels);
        });
      }

      it.each([
        ['qemu64', '', 'table'],
        ['Nehalem', 'sse4.2', 'table'],
        ['Westmere', 'sse4.2 pclmulqdq', 'table pclmul'],
        ['Haswell', 'sse4.2 pclmulqdq bmi2 avx2', 'table pclmul'],
        // It has AVX2, as under an operating system that does not save those registers.
        ['Haswell,-xsave', 'sse4.2 pclmulqdq', 'table pclmul'],
      ])('%s uses only what it has', (cpu, features, crcKernels) => {
        const askOld = asker('qemu-x86_64', '-cpu', cpu, driver);
        expect(askOld(['features'])).toEqual([features]);
        expect(checkCrcs(askOld)).toEqual(Array(3).fill(crcKernels));
        if (cpu === 'qemu64') checkCuts(askOld);
        if (cpu === 'qemu64' || cpu === 'Haswell') checkBlake3(askOld, ['auto']);
        for (const algorithm of FAMILIES) {
          const kernels = kernelsOf(askOld, algorithm).filter((name) => !name.startsWith('scalar'));
          expect(kernels.length > 0).toBe(features.includes('avx2'));
          // The CPUs in between run the same code as the oldest.
          if (cpu === 'qemu64' || kernels.length > 0)
            checkKernels(askOld, algorithm, [...kernels, 'auto']);
        }
      });
    });
  }
});
