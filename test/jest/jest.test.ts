// Runs the Jest tests in project/ against the installed tarball, with no settings for Jest.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { startRedis } from '../queue/support.js';
import { installTarball, manifest } from '../support/install.js';
import { describeWith, findProgram, root } from '../support/needs.js';
import { run } from '../support/processes.js';

const suite = (backend) => `require('../entry-points.cjs')('${backend}', require);`;
const importedSuite = (backend) =>
  `import define from '../entry-points.cjs'; define('${backend}', (name) => import(name));`;
// In two pieces, or Vitest would obey it for this file.
const inJsdom = (source) => `/** @jest-${'environment'} jsdom */\n${source}`;
const backends = ['native', 'node', 'js'];

const files = {
  ...Object.fromEntries(
    backends.flatMap((name) => [
      [`commonjs/${name}.test.js`, suite(name)],
      [`commonjs/jsdom-${name}.test.js`, inJsdom(suite(name))],
      [`esm/${name}.test.js`, importedSuite(name)],
    ]),
  ),
  'commonjs/modules.test.js': "require('../modules.cjs');",
  'commonjs/jsdom-modules.test.js': inJsdom("require('../modules.cjs');"),
  'esm/package.json': '{ "type": "module" }',
  'esm/both.test.js': "import '../import-and-require.mjs';",
  'esm/jsdom-both.test.js': inJsdom("import '../import-and-require.mjs';"),
  'esm/jsdom-update.test.js': inJsdom(`import { verifyFile } from 'hashwright/update';
    const [key, signature] = ['fixtures/minisign.pub', 'fixtures/minisign.sig'];
    it('verifies', () => verifyFile('fixtures/app.bin', { key, signature }));`),
  'leaks/file.test.js': `it('hashes', async () => {
    expect(await require('hashwright').hashFile('md5', __filename)).toHaveLength(32);
    expect(require('hashwright').backend().name).toBe('native');
  });`,
};

describeWith({ programs: ['jest29', 'jest30', 'node24', 'redis-server'] }, 'under Jest', () => {
  let project = '';
  let redis = null;

  beforeAll(async () => {
    project = installTarball();
    for (const name of Object.keys(manifest.peerDependencies)) {
      mkdirSync(dirname(join(project, 'node_modules', name)), { recursive: true });
      symlinkSync(join(root, 'node_modules', name), join(project, 'node_modules', name));
    }
    cpSync(join(root, 'test/jest/project'), project, { recursive: true });
    cpSync(join(root, 'test/update/fixtures'), join(project, 'fixtures'), { recursive: true });
    for (const [name, source] of Object.entries(files)) {
      mkdirSync(dirname(join(project, name)), { recursive: true });
      writeFileSync(join(project, name), source);
    }
    redis = await startRedis();
  });

  /** Gives the number of test files that passed. They share one process, which must end by itself. */
  function jest(program, args, { node = [process.execPath], env } = {}) {
    const flags = ['--runInBand', '--json', '--testTimeout=60000', '--cacheDirectory=.cache'];
    const { status, stdout, stderr } = run(
      node[0],
      [...node.slice(1), findProgram(program), ...flags, ...args],
      {
        cwd: project,
        timeout: 240_000,
        env: { REDIS_URL: redis.url, HASHWRIGHT_BACKEND: undefined, ...env },
      },
    );
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout).numPassedTestSuites;
  }

  const versions = ['jest29', 'jest30'];
  const slow = { timeout: 300_000 };
  const esmMode = '--experimental-vm-modules';

  it.each(versions)('%s requires every entry point', slow, (program) => {
    expect(jest(program, ['/commonjs/'])).toBe(8);
  });

  it.each(versions)('%s imports every entry point', slow, (program) => {
    expect(jest(program, ['/esm/'], { node: [process.execPath, esmMode] })).toBe(6);
  });

  it('import and require share one engine, where Jest can require an ES module', slow, () => {
    const options = { node: ['node24', esmMode], env: { CAN_REQUIRE_ESM: 'yes' } };
    expect(jest('jest30', ['both'], options)).toBe(2);
  });

  it('the addon lets go of a test file that has ended', slow, () => {
    expect(jest('jest29', ['--detectLeaks', '/leaks/'])).toBe(1);
  });

  it('its tests name every entry point', () => {
    const source = readFileSync(join(project, 'entry-points.cjs'), 'utf8');
    const names = Object.keys(manifest.exports).filter(
      (path) => path.startsWith('./') && !path.endsWith('.json'),
    );
    const isUsed = (path) =>
      source.includes(`'${join('hashwright', path)}'`) || source.includes(`['${basename(path)}', `);
    expect(names.filter((path) => !isUsed(path))).toEqual([]);
  });
});
