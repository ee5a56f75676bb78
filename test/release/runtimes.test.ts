import { createHmac } from 'node:crypto';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { pattern } from '../support/data.js';
import { install, mustRun, pack } from '../support/install.js';
import { describeWith, root } from '../support/needs.js';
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
  { programs: ['aarch64-linux-gnu-g++', 'objdump'] },
  'the tarball with both prebuilds',
  () => {
    let project = '';
    beforeAll(() => {
      mustRun(process.execPath, [join(root, '.out/scripts/prebuilds.js'), 'x64', 'arm64']);
      project = install('npm', ['install', '--ignore-scripts', pack().tarball]);
      cpSync(new URL('exercise.mjs', import.meta.url), join(project, 'exercise.mjs'));
    }, 600_000);

    it.each(['x64', 'arm64'])('needs no newer system libraries on %s than Node does', (arch) => {
      const floors = { GLIBC: '2.28', GLIBCXX: '3.4.21', CXXABI: '1.3.9', GCC: '4.5' };
      const headers = mustRun('objdump', [
        '-p',
        join(root, `prebuilds/linux-${arch}/hashwright.glibc.node`),
      ]);
      const needed = [...headers.matchAll(/ (GLIBC|GLIBCXX|CXXABI|GCC)_([\d.]+)$/gm)];
      const tooNew = needed.filter(
        ([, name, version]) => version.localeCompare(floors[name], 'en', { numeric: true }) > 0,
      );
      expect(needed.length).toBeGreaterThan(2);
      expect(tooNew.map(([text]) => text)).toEqual([]);
      expect(headers).not.toMatch(/NEEDED.*(crypto|ssl|libuv)/);
    });

    it.each(['x64', 'arm64'])('needs only N-API from its host on %s', (arch) => {
      const symbols = mustRun('objdump', [
        '-T',
        join(root, `prebuilds/linux-${arch}/hashwright.glibc.node`),
      ]);
      // What the system's libraries give has a version, in brackets. A weak symbol may be absent.
      const fromHost = symbols
        .split('\n')
        .filter((line) => line.includes('*UND*') && !/\(|^\S+ +w /.test(line))
        .map((line) => line.split(/\s+/).at(-1));
      expect(fromHost).toContain('napi_create_function');
      expect(fromHost.filter((name) => !name.startsWith('napi_'))).toEqual([]);
      expect(fromHost.filter((name) => /external_(array)?buffer/.test(name))).toEqual([]);
    });

    for (const [program, args, expected, kernel = ''] of [
      ['node', [], withOpenSsl],
      ['node22', [], withOpenSsl],
      ['node24', [], withOpenSsl],
      ['node26', [], withOpenSsl],
      // Left to its timing, an emulated CPU may pick any kernel.
      ['node-arm64', [], { ...withOpenSsl, kernels: { sha256: 'armv8-x2' } }, 'armv8-x2'],
      ['node-arm64', [], { ...withOpenSsl, kernels: { md5: 'neon-x8' } }, 'neon-x8'],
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

describeWith({ programs: ['actionlint'] }, 'the workflow', () => {
  it('passes actionlint', () => {
    expect(mustRun('actionlint', ['.github/workflows/ci.yml'], { cwd: root })).toBe('');
  });
});
