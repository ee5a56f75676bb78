import { createHmac } from 'node:crypto';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { pattern } from '../support/data.js';
import { installTarball, mustRun } from '../support/install.js';
import { describeWith } from '../support/needs.js';
import { cryptographic, oracle, slowCrc } from '../support/oracle.js';

const withOpenSsl = { name: 'native', openssl: true };
const data = pattern(300_000);
const others = [
  ...['sm3', 'ripemd160', 'blake2b512', 'blake2s256', 'sha512-224', 'shake128'].map((name) =>
    oracle(name, data),
  ),
  oracle('shake256', data, 'hex', 70),
  slowCrc('crc32', data).readUInt32BE(),
  slowCrc('crc32c', data).readUInt32BE(),
  String(slowCrc('crc64nvme', data).readBigUInt64BE()),
];
const tags = Object.fromEntries(
  cryptographic
    .filter((name) => !name.startsWith('shake'))
    .map((name) => [name, createHmac(name, 'key').update(data).digest('hex')]),
);

describeWith(
  { prebuilds: ['linux-x64', 'linux-arm64'] },
  'the tarball with several prebuilds',
  () => {
    let project = '';
    beforeAll(() => {
      project = installTarball();
      cpSync(new URL('exercise.mjs', import.meta.url), join(project, 'exercise.mjs'));
    }, 600_000);

    for (const [program, args, expected, kernel = ''] of [
      ['node', [], withOpenSsl],
      ['node22', [], withOpenSsl],
      ['node24', [], withOpenSsl],
      ['node26', [], withOpenSsl],
      // Left to its timing, an emulated CPU may pick any kernel.
      ['node-arm64', [], { ...withOpenSsl, kernels: { sha256: 'armv8-x2' } }, 'armv8-x2'],
      ['bun', ['--no-install'], { name: 'native', openssl: false }],
      [
        'deno',
        ['run', '--cached-only', '-RWES', '--allow-ffi'],
        { name: 'native', openssl: false },
      ],
      [
        'deno',
        ['run', '--cached-only', '-RWES'],
        { name: 'node', reason: expect.stringMatching(/ffi/) },
      ],
    ]) {
      describeWith({ programs: [program] }, `on ${program} ${kernel}`.trim(), () => {
        it(`hashes and verifies on the ${expected.name} back end`, () => {
          const env = {
            DENO_NO_UPDATE_CHECK: '1',
            DO_NOT_TRACK: '1',
            HASHWRIGHT_KERNEL: kernel,
            BUN_ENABLE_CRASH_REPORTING: '0',
          };
          const printed = mustRun(program, [...args, 'exercise.mjs'], { cwd: project, env });
          expect(JSON.parse(printed)).toMatchObject({ ...expected, others, tags });
          const command = 'node_modules/hashwright/dist/cli/bin.cjs';
          expect(
            mustRun(program, [...args, command, 'sum', 'data.bin'], { cwd: project, env }),
          ).toBe(`${oracle('sha256', data)}  data.bin\n`);
        });
      });
    }
  },
);
