// Deploys programs as docs/deploying.md says, and runs them away from where they were built.
import { generateKeyPairSync, sign } from 'node:crypto';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, parse, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch } from '../support/data.js';
import { installTarball, manifest, mustRun } from '../support/install.js';
import { describeWith, root } from '../support/needs.js';
import { oracle } from '../support/oracle.js';
import { read, text } from '../update/support.js';
import { toolRequire } from './tools.js';

let project = '';
const installed = (name = '') => join(project, 'node_modules/hashwright', name);
const node = (args, cwd, backend) =>
  mustRun(process.execPath, args, { cwd, env: { HASHWRIGHT_BACKEND: backend }, timeout: 60_000 });
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

beforeAll(() => {
  project = installTarball();
});

describeWith({ programs: ['nft'] }, 'traced by @vercel/nft', () => {
  const verifying = (algorithm, ...keyType) => {
    const { publicKey, privateKey } = generateKeyPairSync(...keyType);
    const pem = publicKey.export({ type: 'spki', format: 'pem' });
    const signature = sign(algorithm, Buffer.from('abc'), privateKey).toString('base64');
    return `m.verify(...${JSON.stringify([algorithm, 'abc', pem])}, Buffer.from('${signature}', 'base64'))`;
  };
  const fixture = (name) => `fixtures + '/${name}'`;
  const serial = (name) => [`typeof m.${name}`, 'object'];
  const md5 = oracle('md5', 'abc');

  /** For each entry point `m`, what reaches the parts that it loads on demand, and the result. */
  const uses = {
    '': [
      `[m.backend().name === process.env.HASHWRIGHT_BACKEND, await m.hashFile('md5', 'file.txt'),
        ${verifying(null, 'ed25519')}, ${verifying('sha256', 'ec', { namedCurve: 'P-256' })}]`,
      [true, md5, true, true],
    ],
    crypto: ["m.createHash('md5').update('abc').digest('hex')", md5],
    register: ["(await import('node:crypto')).hash('md5', 'abc')", md5],
    checksums: [
      `(await m.checkChecksums('${md5}  file.txt', { exact: true })).results.map((r) => r.status)`,
      ['ok'],
    ],
    update: [
      `(await m.verifyFile(${fixture('app.bin')}, {
        key: ${fixture('openpgp-ed25519.pub')}, checksums: ${fixture('openpgp-list.asc')},
      })).format`,
      'openpgp',
    ],
    'update/browser': [
      `(await m.verifyStream(Buffer.from('${read('app.bin').toString('hex')}', 'hex'), ${JSON.stringify({ key: text('minisign.pub'), signature: text('minisign.sig') })})).format`,
      'minisign',
    ],
    net: ['typeof m.connect', 'function'],
    serial: ["m.hashValue('md5', 1)", oracle('md5', '1')],
    'serial/json': serial('json'),
    'serial/msgpack': serial('msgpack'),
    'serial/yaml': serial('yaml'),
    'serial/bson': serial('bson'),
    'serial/info': serial('info'),
    'serial/zod': ['typeof m.withMode', 'function'],
    // It can connect only once it has loaded its two packages.
    queue: [
      `await new Promise((resolve, reject) => {
        const server = process.getBuiltinModule('node:net').createServer(() => resolve('connected'));
        server.listen(0, '127.0.0.1', () => {
          const queue = 'redis://127.0.0.1:' + server.address().port;
          m.startWorker({ queue, root: '.' }).catch(reject);
        });
      })`,
      'connected',
    ],
  };
  const { root: base } = parse(root);
  const cache = {};
  const traced = new Set();
  const foreign = ['hashwright.node', 'hashwright.node.seal'];

  beforeAll(() => {
    // Relative links lead to the copies once the traced files have moved.
    for (const name of Object.keys(manifest.peerDependencies)) {
      const link = join(project, 'node_modules', name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(relative(dirname(link), join(root, 'node_modules', name)), link);
    }
    // Stands for the prebuild of another platform, whichever ones this checkout has built.
    mkdirSync(installed('prebuilds/aix-ppc64'));
    for (const name of foreign) writeFileSync(installed(`prebuilds/aix-ppc64/${name}`), '');
  });

  /** Copies only what the tracer finds, and gives the program's new path. */
  async function deploy(program) {
    const { fileList } = await toolRequire()('@vercel/nft').nodeFileTrace([program], {
      base,
      cache,
    });
    const target = scratch();
    for (const name of fileList) {
      traced.add(join(base, name));
      cpSync(join(base, name), join(target, name), { recursive: true, verbatimSymlinks: true });
    }
    return join(target, relative(base, program));
  }

  const entries = Object.keys(manifest.exports)
    .filter((path) => !path.endsWith('.json'))
    .map((path) => path.slice(2));

  it.each(entries.flatMap((entry) => ['import', 'require'].map((how) => [entry, how])))(
    'hashwright/%s runs natively by %s',
    async (entry, how) => {
      const [expression, expected] = uses[entry];
      const name = entry ? `hashwright/${entry}` : 'hashwright';
      const program = join(
        project,
        `${name.replaceAll('/', '-')}.${how === 'import' ? 'm' : 'c'}js`,
      );
      writeFileSync(
        program,
        `${how === 'import' ? `import * as m from '${name}'` : `const m = require('${name}')`};
        const fixtures = process.argv[2];
        (async () => {
          console.log(JSON.stringify(${expression}));
          process.exit();
        })();`,
      );
      const args = [await deploy(program), join(root, 'test/update/fixtures')];
      const cwd = scratch({ 'file.txt': 'abc' });
      // `native` makes a missing addon an error. `js` loads the most on demand.
      for (const backend of entry ? ['native'] : ['native', 'js']) {
        expect(JSON.parse(node(args, cwd, backend))).toEqual(expected);
      }
    },
  );

  it('those traces hold all prebuilds and seals, all code for Node, and the optional packages', () => {
    const isForOthers = /browser|[/](cli|commonjs)[/]/;
    // The build has bound these in. Only the declarations still lead to them.
    const aliased = Object.values(manifest.imports).map((targets) => installed(targets.default));
    const wanted = filesIn(installed()).filter((path) => {
      const name = relative(installed(), path);
      return /^(prebuilds.+\.(node|seal)|dist.+\.c?js)$/.test(name) && !isForOthers.test(name);
    });
    expect(wanted).toContain(installed('prebuilds/aix-ppc64/hashwright.node.seal'));
    expect(wanted.filter((path) => !traced.has(path) && !aliased.includes(path))).toEqual([]);
    const optional = ['bson', 'bullmq', 'ioredis', 'lossless-json', 'openpgp', 'yaml'];
    optional.push('@sigstore/bundle', '@sigstore/tuf', '@sigstore/verify');
    expect([...traced]).toContain(join(project, 'node_modules/undici/index.js'));
    expect(optional.filter((name) => !traced.has(join(project, 'node_modules', name)))).toEqual([]);
  });
});

describe('bundled', () => {
  const page = readFileSync(join(root, 'docs/deploying.md'), 'utf8');
  const settingFor = (tool) => page.split(`## ${tool}\n`)[1].match(/```\w+\n([^`]+)```/)[1];

  beforeAll(() => {
    writeFileSync(
      join(project, 'app.js'),
      `import { backend, HashwrightError, sha256 } from 'hashwright';
      import { ChecksumsError } from 'hashwright/checksums';
      const isOneCopy = ChecksumsError.prototype instanceof HashwrightError;
      console.log(JSON.stringify({ ...backend(), digest: sha256('abc'), isOneCopy }));`,
    );
  });

  const outcomeOf = (bundle) => JSON.parse(node([bundle], project, undefined));
  const working = { digest: oracle('sha256', 'abc'), isOneCopy: true };

  it.each([
    ['cjs', 'esbuild.cjs'],
    ['esm', 'esbuild.mjs'],
  ])('by esbuild as %s with the documented flag, it runs natively', (format, name) => {
    const [, ...args] = settingFor('esbuild').trim().split(' ');
    const esbuild = join(root, 'node_modules/.bin/esbuild');
    mustRun(esbuild, [...args, `--format=${format}`, `--outfile=${name}`], { cwd: project });
    expect(outcomeOf(name)).toMatchObject({ ...working, name: 'native' });
  });

  describeWith({ programs: ['nft'] }, 'by webpack', () => {
    async function build(filename, settings) {
      const module = filename.endsWith('.mjs');
      const stats = await promisify(toolRequire()('webpack'))({
        mode: 'production',
        optimization: { minimize: false },
        context: project,
        entry: './app.js',
        output: { path: project, filename, module },
        experiments: { outputModule: module },
        ...settings,
      });
      const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
      expect([...errors, ...warnings]).toEqual([]);
      return outcomeOf(filename);
    }

    it.each(['cjs', 'mjs'])(
      'as .%s with the documented setting, it runs natively',
      async (type) => {
        const file = join(project, 'webpack.config.mjs');
        writeFileSync(file, settingFor('webpack'));
        const { default: settings } = await import(pathToFileURL(file).href);
        expect(await build(`webpack.${type}`, settings)).toMatchObject({
          ...working,
          name: 'native',
        });
      },
    );

    it('without the setting, it falls back and names the cure', async () => {
      expect(await build('whole.cjs', { target: 'node' })).toMatchObject({
        ...working,
        name: 'node',
        reason: expect.stringMatching(/bundled; mark it as external/),
      });
    });
  });
});

// No Node for musl can be installed here, so the two files that tell of the C library are mocked.
describe.runIf(process.platform === 'linux')('on a system that has musl but is not Alpine', () => {
  let copy = '';
  const prebuild = (libc) =>
    join(copy, `node_modules/hashwright/prebuilds/linux-${process.arch}/hashwright.${libc}.node`);

  beforeAll(() => {
    copy = scratch({
      glibc: '\0/lib64/ld-linux-x86-64.so.2\0',
      musl: '\0/lib/ld-musl-x86_64.so.1\0',
    });
    for (const name of ['hashwright', 'node-gyp-build']) {
      cpSync(join(project, 'node_modules', name), join(copy, 'node_modules', name), {
        recursive: true,
      });
    }
    // Both names lead to the binary that this machine can load.
    const own = /the addon at (.+) passed/.exec(backendWith('').reason)[1];
    renameSync(own, `${own}.own`);
    for (const libc of ['glibc', 'musl']) {
      cpSync(`${own}.own`, prebuild(libc));
      rmSync(`${prebuild(libc)}.seal`, { force: true });
    }
  });

  function backendWith(setup) {
    const source = `${setup}; JSON.stringify({ ...require('hashwright').backend(), LIBC: process.env.LIBC })`;
    return JSON.parse(node(['-p', source], copy, undefined));
  }

  const system = (host) => `const { existsSync } = fs;
    fs.existsSync = (path) => /ld-musl/.test(path) || (!/alpine/.test(path) && existsSync(path));
    process.execPath = path.resolve('${host}')`;

  it.each([
    ['musl', 'a Node for musl', system('musl')],
    [
      'musl',
      'a Node for musl that has loaded node-gyp-build',
      `${system('musl')}; require('node-gyp-build')`,
    ],
    ['glibc', 'a Node for glibc', system('glibc')],
    [
      'musl',
      'a Node for musl that cannot be read',
      `${system('absent')}; process.report.getReport = () => ({ header: {} })`,
    ],
  ])('the prebuild for %s is taken by %s', (libc, _, setup) => {
    const { reason, LIBC } = backendWith(setup);
    expect(reason).toContain(`${prebuild(libc)} passed`);
    expect(LIBC).toBeUndefined();
  });

  it('the prebuild for glibc is not tried in place of a missing one', () => {
    rmSync(prebuild('musl'));
    expect(backendWith(system('musl'))).toMatchObject({
      name: 'node',
      reason: expect.stringMatching(/no prebuild was found.*libc=musl/),
    });
  });
});
