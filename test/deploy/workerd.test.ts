import { createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, expect, it } from 'vitest';
import { pattern } from '../support/data.js';
import { installTarball } from '../support/install.js';
import { describeWith } from '../support/needs.js';
import { cryptographic, oracle } from '../support/oracle.js';
import { run } from '../support/processes.js';

const data = pattern(1_500_000);
const short = data.subarray(0, 1000);
const algorithms = cryptographic.filter((name) => !name.startsWith('shake'));
const signatures = [
  [null, 'ed25519'],
  ...['P-256', 'P-384', 'P-521', 'secp256k1'].map((namedCurve) => ['sha256', 'ec', { namedCurve }]),
].map(([algorithm, ...keyType]) => {
  const { publicKey, privateKey } = generateKeyPairSync(...keyType);
  const key = publicKey.export({ type: 'spki', format: 'pem' });
  return { algorithm, key, signature: sign(algorithm, short, privateKey).toString('hex') };
});

const hmac = (name) => createHmac(name, 'key').update(short).digest('hex');
const each = (compute) => Object.fromEntries(algorithms.map((name) => [name, compute(name)]));
const sha256 = oracle('sha256', data);
const batch = [sha256, oracle('sha256', short)];
const expected = {
  atGlobalScope: { hmac: hmac('sha256'), batch, many: 'resolved' },
  inHandler: {
    backend: 'js',
    hash: each((name) => oracle(name, short)),
    hmac: each(hmac),
    stream: { sha256, md5: oracle('md5', data) },
    passed: [sha256, sha256],
    batch,
    chunks: oracle('md5', data.subarray(0, 750_000)) + oracle('md5', data.subarray(750_000)),
    verified: signatures.map(() => [true, false]),
    streams: signatures.flatMap(() => ['resolved', 'ERR_HASHWRIGHT_BAD_SIGNATURE']),
    many: ['resolved', 'ERR_HASHWRIGHT_BAD_SIGNATURE'],
  },
  aborted: 'aborted',
  abortedWithoutClock: 'aborted',
};

describeWith({ programs: ['workerd'] }, 'in workerd, bundled as Wrangler does', () => {
  let project = '';

  beforeAll(() => {
    project = installTarball();
    buildSync({
      stdin: {
        contents: readFileSync(join(import.meta.dirname, 'worker.js')),
        resolveDir: project,
      },
      banner: {
        js: `const inputs = ${JSON.stringify({ algorithms, size: data.length, signatures })};`,
      },
      outfile: join(project, 'worker.js'),
      bundle: true,
      format: 'esm',
      target: 'es2024',
      conditions: ['workerd', 'worker', 'browser'],
      keepNames: true,
    });
  });

  // The older date has no MessageChannel, and the newer has nodejs_compat unless it is turned off.
  it.each([
    ['2024-09-23', [], false],
    ['2024-09-23', ['nodejs_compat'], true],
    ['2026-12-01', ['no_nodejs_compat', 'no_nodejs_compat_v2'], false],
    ['2026-12-01', [], true],
  ])('it agrees with node:crypto, at the date %s with the flags %j', (date, flags, hasNode) => {
    writeFileSync(
      join(project, 'config.capnp'),
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [
        (name = "internet", network = (allow = [])),
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "${date}",
          compatibilityFlags = ${JSON.stringify(flags)},
        )),
      ]);`,
    );
    const { status, stdout, stderr } = run('workerd', ['test', 'config.capnp'], { cwd: project });
    expect(status, stderr).toBe(0);
    expect(JSON.parse(stdout)).toEqual({ ...expected, hasNode });
  });
});
