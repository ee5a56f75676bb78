import { beforeAll, expect, it } from 'vitest';
import { describeWith } from '../support/needs.js';
import { checkCrcs, checkKernels, kernelsOf } from './checks.js';
import { type Ask, asker, buildDriver } from './driver.js';

const compiler = 'aarch64-linux-gnu-g++';

describeWith({ programs: ['cmake', compiler, 'qemu-aarch64'] }, 'the lanes on arm64', () => {
  let ask: Ask;
  beforeAll(async () => {
    const driver = await buildDriver('driver-arm64', 'driver', [
      '-DCMAKE_SYSTEM_NAME=Linux',
      '-DCMAKE_SYSTEM_PROCESSOR=aarch64',
      `-DCMAKE_CXX_COMPILER=${compiler}`,
    ]);
    ask = asker('qemu-aarch64', '-cpu', 'max', driver);
  }, 300_000);

  it('finds the extensions', () => {
    expect(ask(['features'])).toEqual(['neon sha1 sha2 crc32 pmull']);
  });

  const armv8 = ['scalar-x1', 'armv8-x1', 'armv8-x2', 'armv8-x4'];
  it.each([
    ['md5', ['scalar-x1', 'scalar-x2', 'neon-x4', 'neon-x8', 'neon-x16']],
    ['sha1', armv8],
    ['sha224', armv8],
    ['sha256', armv8],
    ['sha512', ['scalar-x1']],
    ['shake128', ['scalar-x1']],
    ['blake2b512', ['scalar-x1']],
  ])('every %s kernel agrees with node:crypto', (algorithm, kernels) => {
    expect(kernelsOf(ask, algorithm)).toEqual(kernels);
    checkKernels(ask, algorithm, [...kernels, 'auto']);
  });

  it('every CRC kernel agrees with the definition', () => {
    expect(checkCrcs(ask)).toEqual(['table armv8 pmull', 'table armv8 pmull', 'table pmull']);
  });
});
