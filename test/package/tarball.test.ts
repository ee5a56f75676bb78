import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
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
const published = (pattern) => packed.files.filter((name) => pattern.test(name));
const installed = (name = '') => join(project, 'node_modules/hashwright', name);

beforeAll(() => {
  packed = pack();
  project = install('npm', ['install', '--ignore-scripts', packed.tarball]);
});

it('holds the prebuild, no sources, and no install script', () => {
  expect(packed.files).toContainEqual(expect.stringMatching(/^prebuilds\/.+\.node$/));
  expect(packed.files.filter((path) => /^(lib|native|test|build)\//.test(path))).toEqual([]);
  expect(Object.keys(manifest.scripts).filter((name) => /install/.test(name))).toEqual([]);
});

it('holds every module that its code can load, and no other', () => {
  const targets = JSON.stringify([manifest.bin, manifest.exports, manifest.imports]);
  const { metafile } = buildSync({
    entryPoints: [
      ...targets.match(/dist\/[^"]+\.c?js/g),
      ...published(/commonjs\/(?!shared-).+js$/),
    ],
    absWorkingDir: installed(),
    outdir: 'unwritten',
    write: false,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    metafile: true,
    logLevel: 'silent',
  });
  expect(Object.keys(metafile.inputs).sort()).toEqual(published(/^dist\/.+\.c?js$/).sort());
});

it('names no path of the machine that built it', () => {
  const checkout = join(root, '/');
  expect(
    published(/^(dist|prebuilds)\//).filter((name) =>
      readFileSync(installed(name)).includes(checkout),
    ),
  ).toEqual([]);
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
  const packages = Object.keys(
    JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')).packages,
  );
  expect(
    packages
      .map((path) => path.replace('node_modules/', ''))
      .filter(Boolean)
      .sort(),
  ).toEqual([
    '@noble/curves',
    '@noble/hashes',
    'hashwright',
    'ignore',
    'node-gyp-build',
    'picomatch',
    'undici',
  ]);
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

/** The files of the repository from which a published file was made. */
function sourcesOf(name) {
  const map = installed(`${name}.map`);
  if (!existsSync(map)) return [];
  return JSON.parse(readFileSync(map, 'utf8')).sources.map((path) => join(dirname(name), path));
}

describe('its source maps', () => {
  /** The text from the place that the first of our frames names to the end of that line. */
  function sourceAt(stack) {
    const frame = stack.split('\n').find((line) => line.includes(installed()));
    expect(frame).toMatch(/\.ts:\d+:\d+\)?$/);
    const [, path, line, column] = frame.match(/node_modules.hashwright.(.+):(\d+):(\d+)/);
    return readFileSync(join(root, path), 'utf8')
      .split('\n')
      [line - 1].slice(column - 1);
  }

  it('are all there, and name files in lib/', () => {
    const named = published(/\.c?js$/).filter((name) =>
      readFileSync(installed(name), 'utf8').includes('//# sourceMappingURL='),
    );
    expect(named.map((name) => `${name}.map`).sort()).toEqual(published(/\.map$/).sort());
    const isSource = (path) => /^lib.+\.c?ts$/.test(path) && existsSync(join(root, path));
    expect(named.flatMap(sourcesOf).filter((path) => !isSource(path))).toEqual([]);
  });

  it.each(['node', 'browser'])('lead from an error to its source, in the build for %s', (build) => {
    const script = `try { require('hashwright').hash('sha257', '') } catch (error) { console.log(error.stack) }`;
    const stack = node(['--enable-source-maps', '--conditions', build, '-e', script]);
    expect(sourceAt(stack)).toMatch(/^new HashwrightError\(/);
  });

  it('lead from a stack trace of the command to its source', () => {
    // The command prints no stack of its own accord.
    const preload = 'process.stdout.write = (_, done) => { console.trace(); done(); };';
    const { stderr } = run(process.execPath, [
      '--enable-source-maps',
      `--require=${join(scratch({ 'trace.cjs': preload }), 'trace.cjs')}`,
      installed(manifest.bin.hashwright),
      '--version',
    ]);
    expect(sourceAt(stderr)).toMatch(/^write\(data, /);
  });
});

describe('at start-up', () => {
  const command = (...args) => [join('node_modules/hashwright', manifest.bin.hashwright), ...args];
  const importing = (entry) => ['--input-type=module', '-e', `import '${entry}'`];

  beforeAll(() => {
    node(command('sum', 'file.txt', '-o', 'SHA256SUMS'));
    node(command('keygen', 'key', '--no-passphrase'));
    node(command('sign', 'file.txt', '--key', 'key'));
  });

  // Each file costs time, so a module that falls out of its bundle should be noticed.
  it.each([
    ['hashwright', importing('hashwright'), 5, []],
    ['register', ['-r', 'hashwright/register', '-e', '0'], 6, ['crypto']],
    ['sum', command('sum', 'file.txt'), 7, ['cli', 'checksums']],
    ['check', command('check', 'SHA256SUMS'), 8, ['cli', 'checksums']],
    ['verify', command('verify', 'file.txt', '--key', 'key.pub'), 7, ['cli', 'update']],
  ])('%s loads few files, and no other feature', (_, args, limit, expected) => {
    const coverage = scratch();
    node(args, { env: { NODE_V8_COVERAGE: coverage, HASHWRIGHT_BACKEND: 'native' } });
    const loaded = JSON.parse(readFileSync(join(coverage, readdirSync(coverage)[0]), 'utf8'))
      .result.filter(({ url }) => url.startsWith('file:'))
      .map(({ url }) => relative(installed(), fileURLToPath(url)))
      .filter((name) => name.startsWith('dist'));
    expect(loaded.length, loaded.join()).toBeLessThanOrEqual(limit);
    const sources = loaded.flatMap(sourcesOf);
    const features = ['cli', 'crypto', 'checksums', 'update', 'net', 'serial', 'queue'];
    expect(
      features.filter((name) => sources.some((path) => path.startsWith(join('lib', name, '/')))),
    ).toEqual(expected);
  });
});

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
        const contract = oracle('sha256', readFileSync(join(root, 'binding.d.ts')));
        for (const name of published(/^dist\/.+\.c?js$/)) {
          const file = join(path, '../../..', name);
          writeFileSync(file, readFileSync(file, 'utf8').replace(contract, '0'.repeat(64)));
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
    const report = mustRun(tool('attw'), [packed.tarball, '-f', 'ascii']);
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
