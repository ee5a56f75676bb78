// The addon uses its host's OpenSSL, does without where there is none, and never takes another.
import { describe, expect, it } from 'vitest';
import { describeWith, itWith, root } from '../support/needs.js';
import { run, runScript } from '../support/processes.js';

const hidden = { HASHWRIGHT_BACKEND: '', HASHWRIGHT_OPENSSL: 'off' };
const info = ['dist/cli/bin.cjs', 'info', '--json'];

function parsed({ status, stdout, stderr }) {
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

describe('on Node', () => {
  const script = `
    import crypto from 'node:crypto';
    const own = crypto.createHash;
    await import('hashwright/register');
    const { backend } = await import('hashwright');
    console.log(JSON.stringify({ ...backend(), replaced: crypto.createHash !== own }));`;

  it('finds OpenSSL', () => {
    expect(parsed(runScript(script))).toMatchObject({
      name: 'native',
      openssl: true,
      replaced: true,
    });
  });

  it('loads with OpenSSL hidden, says so, and leaves node:crypto as it is', () => {
    expect(parsed(runScript(script, { env: hidden }))).toMatchObject({
      name: 'native',
      openssl: false,
      reason: expect.stringContaining('no OpenSSL 3'),
      kernels: { sha256: expect.any(String), 'sha3-256': expect.any(String) },
      replaced: false,
    });
  });

  itWith({ programs: ['with-fips-provider'] }, 'stands aside in FIPS mode with it hidden', () => {
    const args = [process.execPath, '--enable-fips', ...info];
    expect(parsed(run('with-fips-provider', args, { cwd: root, env: hidden }))).toMatchObject({
      name: 'node',
      fips: true,
      reason: expect.stringContaining('FIPS mode is on'),
    });
  });
});

// The sanitizers preload a library of their own, which these hosts cannot run under.
if (process.platform === 'linux' && !process.env.HASHWRIGHT_PREBUILD) {
  for (const [host, ...flags] of [
    ['bun', '--no-install'],
    ['deno', 'run', '--cached-only', '--no-lock', '-RES', '--allow-ffi'],
  ]) {
    describeWith({ programs: [host, 'openssl', 'ldd'] }, `on ${host}`, () => {
      it('passes over an OpenSSL 3 that something else has loaded', () => {
        const libraries = run('sh', ['-c', 'ldd "$(command -v openssl)"']).stdout;
        const [libcrypto] = /\/\S+\/libcrypto\.so\S*/.exec(libraries);
        const env = { LD_PRELOAD: libcrypto, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
        expect(parsed(run(host, [...flags, ...info], { cwd: root, env }))).toMatchObject({
          name: 'native',
          openssl: false,
        });
      });
    });
  }
}
