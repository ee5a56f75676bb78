// The package has a CommonJS copy for Jest. Nothing else may get it, or hold it.
import { readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { build as viteBuild } from 'vite';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch } from '../support/data.js';
import { installTarball, manifest, mustRun } from '../support/install.js';
import { findProgram, itWith, root } from '../support/needs.js';

const entries = Object.keys(manifest.exports)
  .filter((path) => !/register|package\.json/.test(path))
  .map((path) => `hashwright${path.slice(1)}`);

/** A program that prints the names that differ between `import` and `require`. */
const sources = {
  'required.cjs': `module.exports = [${entries.map((entry) => `require('${entry}')`)}];`,
  'app.mjs': `import required from './required.cjs';
    ${entries.map((entry, i) => `import * as m${i} from '${entry}';`).join('\n')}
    const imported = [${entries.map((entry, i) => (entry.endsWith('crypto') ? `m${i}.default` : `m${i}`))}];
    console.log(JSON.stringify({
      same: imported.map((members, i) => Object.keys(members).every((name) => members[name] === required[i][name])),
      crc: required[0].crc32c('123456789'),
    }));`,
};
const expected = { same: entries.map(() => true), crc: 0xe3069283 };

let project = '';
const printedBy = (program, args) => JSON.parse(mustRun(program, args, { cwd: project }));

beforeAll(() => {
  project = installTarball();
  for (const [name, source] of Object.entries(sources)) writeFileSync(join(project, name), source);
});

describe('import and require share one engine', () => {
  it('on this Node', () => expect(printedBy(process.execPath, ['app.mjs'])).toEqual(expected));

  for (const [program, ...args] of [
    ['node22'],
    ['node24'],
    ['node26'],
    ['bun', '--no-install'],
    ['deno', 'run', '--allow-all', '--cached-only', '--no-lock'],
  ]) {
    itWith({ programs: [program] }, `on ${program}`, () => {
      expect(printedBy(program, [...args, 'app.mjs'])).toEqual(expected);
    });
  }

  const optional = Object.keys(manifest.peerDependencies);
  function check(file) {
    expect(printedBy(process.execPath, [file])).toEqual(expected);
    expect(readFileSync(file, 'utf8').split('passed its self-test')).toHaveLength(2);
  }

  it.each([[undefined], [['custom']]])(
    'in a bundle by esbuild, with conditions %j',
    (conditions) => {
      const outfile = join(scratch(), 'app.mjs');
      const { warnings } = buildSync({
        entryPoints: [join(project, 'app.mjs')],
        outfile,
        conditions,
        external: optional,
        bundle: true,
        format: 'esm',
        platform: 'node',
        logLevel: 'silent',
      });
      expect(warnings).toEqual([]);
      check(outfile);
    },
  );

  it('in a bundle by Vite', async () => {
    const outDir = scratch();
    const output = { entryFileNames: 'app.mjs', codeSplitting: false };
    await viteBuild({
      root: project,
      configFile: false,
      logLevel: 'silent',
      ssr: { noExternal: true, external: optional },
      build: { ssr: 'app.mjs', outDir, rolldownOptions: { output } },
    });
    check(join(outDir, 'app.mjs'));
  });

  // webpack is installed beside nft.
  itWith({ programs: ['nft'] }, 'in a bundle by webpack', async () => {
    const webpack = createRequire(realpathSync(findProgram('nft')))('webpack');
    const path = scratch();
    const stats = await promisify(webpack)({
      mode: 'none',
      target: 'node',
      context: project,
      entry: './app.mjs',
      externals: optional.map((name) => ({ [name]: `commonjs ${name}` })),
      output: { path, filename: 'app.cjs' },
    });
    expect(stats.toString('errors-warnings')).toBe('webpack compiled successfully');
    check(join(path, 'app.cjs'));
  });
});

it('a bundle for browsers holds nothing of Node, even if it says require', () => {
  const { outputFiles } = buildSync({
    stdin: { contents: "crc = require('hashwright').crc32c('123456789');", resolveDir: project },
    bundle: true,
    platform: 'browser',
    write: false,
  });
  const [{ text }] = outputFiles;
  expect(text).not.toMatch(/["']node:|getBuiltinModule/);
  const globals = { TextEncoder, TextDecoder };
  runInNewContext(text, globals);
  expect(globals.crc).toBe(expected.crc);
});

it('the copy has the licences of the packages that it holds', () => {
  const read = (path) => readFileSync(join(project, 'node_modules', path), 'utf8');
  for (const name of ['@noble/curves', '@noble/hashes'])
    expect(read('hashwright/dist/commonjs/LICENSES.txt')).toContain(read(`${name}/LICENSE`));
});

it('CommonJS gets the same types as ES modules, even where TypeScript cannot require those', () => {
  writeFileSync(
    join(project, 'key.cts'),
    `import { loadPublicKey, type PublicKey, sha256 } from 'hashwright';
    export const key: PublicKey = loadPublicKey('');
    // @ts-expect-error
    export const digest: string = sha256('', 'buffer');`,
  );
  writeFileSync(
    join(project, 'use.mts'),
    `import type { PublicKey } from 'hashwright';
    import { key } from './key.cjs';
    export const same: PublicKey = key;`,
  );
  const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')];
  const args = ['--noEmit', '--strict', '--module', 'node16', ...types, 'use.mts'];
  expect(mustRun(join(root, 'node_modules/.bin/tsc'), args, { cwd: project })).toBe('');
});
