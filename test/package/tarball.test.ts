import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { build as viteBuild } from 'vite';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch } from '../support/data.js';
import { install, installedPrebuild, manifest, mustRun, pack, tryOut } from '../support/install.js';
import { describeWith, root } from '../support/needs.js';
import { oracle } from '../support/oracle.js';
import { run } from '../support/processes.js';

let packed = { tarball: '', files: [] };
let project = '';
const node = (args, options) => mustRun(process.execPath, args, { cwd: project, ...options });
const entries = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => join('hashwright', path));

beforeAll(() => {
  packed = pack();
  project = install('npm', ['install', '--ignore-scripts', packed.tarball]);
});

it('holds the prebuild, no sources, and no install script', () => {
  expect(packed.files).toContainEqual(expect.stringMatching(/^prebuilds\/.+\.node$/));
  expect(packed.files.filter((path) => /^(lib|native|test|build)\//.test(path))).toEqual([]);
  expect(Object.keys(manifest.scripts).filter((name) => /install/.test(name))).toEqual([]);
});

it('runs natively after npm installs it', () => {
  expect(tryOut(project).name).toBe('native');
});

describeWith({ programs: ['pnpm'] }, 'under pnpm', () => {
  it('runs natively', () => {
    const store = ['--store-dir', scratch()];
    expect(
      tryOut(install('pnpm', ['add', '--ignore-scripts', ...store, packed.tarball])).name,
    ).toBe('native');
  });
});

it('brings no dependency of an optional feature', () => {
  const installed = Object.keys(
    JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')).packages,
  );
  expect(
    installed
      .map((path) => path.replace('node_modules/', ''))
      .filter(Boolean)
      .sort(),
  ).toEqual(['@noble/curves', '@noble/hashes', 'hashwright', 'node-gyp-build', 'picomatch']);
});

it.each(entries)(
  '%s loads by import and by require, or names the package that it needs',
  (entry) => {
    const report = '(error) => console.log(error.code, /npm install \\w/.test(error.message))';
    for (const load of [`import('${entry}')`, `(async () => require('${entry}'))()`]) {
      const printed = node(['-e', `${load}.then(() => console.log('loaded'), ${report})`]);
      expect(printed).toMatch(
        /serial\/(yaml|bson)/.test(entry)
          ? /^(loaded|ERR_HASHWRIGHT_MISSING_DEPENDENCY true)\n$/
          : /^loaded\n$/,
      );
    }
  },
);

describe('with a prebuild that is', () => {
  const flip = (bytes) => bytes.map((byte, i) => (i === bytes.length >> 1 ? byte ^ 1 : byte));
  it.each([
    ['deleted', /no prebuild was found/, (path) => rmSync(path)],
    ['cut off', /damaged/, (path) => writeFileSync(path, readFileSync(path).subarray(0, 20_000))],
    ['changed in one bit', /damaged/, (path) => writeFileSync(path, flip(readFileSync(path)))],
    [
      'no binary, and unsealed',
      /does not load/,
      (path) => [writeFileSync(path, 'text'), rmSync(`${path}.seal`)],
    ],
    [
      'of another version',
      /self-test.*another version/,
      (path) => {
        for (const name of ['joined/main.js', 'cli/sum.bundle.cjs']) {
          const loader = join(path, '../../../dist', name);
          writeFileSync(
            loader,
            readFileSync(loader, 'utf8').replace(
              /(CONTRACT_VERSION ?= ?)\d+/,
              (_, start) => `${start}0`,
            ),
          );
        }
      },
    ],
  ])('%s, it falls back and says why, unless native is forced', (_, reason, damage) => {
    const copy = scratch();
    cpSync(project, copy, { recursive: true, verbatimSymlinks: true });
    damage(installedPrebuild(copy));
    expect(tryOut(copy)).toMatchObject({ name: 'node', reason: expect.stringMatching(reason) });
    const command = join(copy, 'node_modules/.bin/hashwright');
    expect(mustRun(command, ['info'])).toMatch(reason);
    const forced = run(command, ['info'], { env: { HASHWRIGHT_BACKEND: 'native' } });
    expect(forced).toMatchObject({ status: 1, stdout: '', stderr: expect.stringMatching(reason) });
  });
});

it('refuses a back end that does not exist', () => {
  const result = run(process.execPath, ['-e', "require('hashwright')"], {
    cwd: project,
    env: { HASHWRIGHT_BACKEND: 'wasm' },
  });
  expect(result.stderr).toMatch(/must be native, node or js/);
});

describe('bundled', () => {
  const app = `import { backend, crc32c, sha256, verify } from 'hashwright';
    console.log(JSON.stringify([sha256('abc'), crc32c('123456789'), typeof verify, backend()]));`;
  const expected = (name, reason) => [
    oracle('sha256', 'abc'),
    0xe3069283,
    'function',
    expect.objectContaining({ name, reason: expect.stringMatching(reason) }),
  ];

  it.each([
    ['esm', 'app.mjs'],
    ['cjs', 'app.cjs'],
  ])('by esbuild as %s, it runs on its own', (format, name) => {
    const outfile = join(scratch(), name);
    const stdin = { contents: app, resolveDir: project };
    expect(
      buildSync({ stdin, outfile, format, bundle: true, platform: 'node', logLevel: 'silent' })
        .warnings,
    ).toEqual([]);
    expect(JSON.parse(node([outfile]))).toEqual(expected('node', /bundled; mark it as external/));
  });

  it('by Vite for a browser, it needs nothing of Node', async () => {
    const site = join(project, 'site');
    cpSync(
      scratch({ 'index.html': '<script type="module" src="app.js"></script>', 'app.js': app }),
      site,
      { recursive: true },
    );
    await viteBuild({
      root: site,
      configFile: false,
      logLevel: 'silent',
      build: { modulePreload: false },
    });
    const [bundle] = readdirSync(join(site, 'dist/assets'));
    const source = readFileSync(join(site, 'dist/assets', bundle), 'utf8');
    const bare =
      'const print = console.log; print(""); delete globalThis.Buffer; delete globalThis.process;';
    expect(JSON.parse(node(['--input-type=module'], { input: `${bare}{${source}}` }))).toEqual(
      expected('js', /browser/),
    );
  });
});

const returnTypes = `import * as h from 'hashwright';
  export const texts: string[] = [
    h.hash('shake128', '', { outputLength: 1 }),
    await h.hashFile('md5', 'path', { threads: 1 }),
    (await h.hashStream(['md5'], [], {})).md5,
    ...(await h.hashManyAsync('md5', [], 'base64')),
  ];
  export const buffers: Buffer[] = [
    h.sha256('', 'buffer'),
    h.hashFileSync('md5', 'path', { output: 'buffer', start: 1 }),
    ...h.hashMany('md5', [], { output: 'buffer' }),
  ];`;

describe('its types', () => {
  const tool = (name) => join(root, 'node_modules/.bin', name);

  it('pass publint', () => {
    expect(mustRun(tool('publint'), ['--strict', packed.tarball])).toMatch(/All good|Suggestions/);
  });

  it('pass arethetypeswrong', () => {
    // That profile allows `require` of an ES module, which every supported Node does.
    const report = mustRun(tool('attw'), [packed.tarball, '--profile', 'esm-only', '-f', 'ascii']);
    // It also exits 0 on a package that has no types at all.
    for (const entry of entries) expect(report).toContain(`"${entry}"`);
  });

  it('follow the output argument, and check without any optional package', () => {
    const imports = entries
      .filter((entry) => !entry.endsWith('/zod'))
      .map((entry) => `import '${entry}';`);
    writeFileSync(join(project, 'types.mts'), [...imports, returnTypes].join('\n'));
    writeFileSync(
      join(project, 'types.cts'),
      "import { sha256 } from 'hashwright'; export const text: string = sha256('');",
    );
    const flags = [
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--types',
      'node',
      '--typeRoots',
      join(root, 'node_modules/@types'),
    ];
    expect(mustRun(tool('tsc'), [...flags, 'types.mts', 'types.cts'], { cwd: project })).toBe('');
  });
});
