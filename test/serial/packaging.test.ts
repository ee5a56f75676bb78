import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { scratch } from '../support/data.js';
import { root } from '../support/needs.js';
import { run, runScript } from '../support/processes.js';

const formats = ['json', 'msgpack', 'yaml', 'bson', 'info'];
const imports = `
  import { decode, encode } from 'hashwright/serial';
  import 'hashwright/serial/zod';
  ${formats.map((name) => `import { ${name} } from 'hashwright/serial/${name}';`).join('\n')}`;

describe('without the optional libraries', () => {
  const project = scratch({
    'package.json': '{"type":"module"}',
    'use.ts': `${imports}\nexport const all: Buffer[] = [${formats.map((name) => `encode(${name}, decode(${name}, ''))`)}];`,
  });
  for (const part of ['dist', 'package.json']) {
    cpSync(join(root, part), join(project, 'node_modules/hashwright', part), { recursive: true });
  }
  for (const name of ['@noble', '@types', 'node-gyp-build', 'picomatch']) {
    symlinkSync(join(root, 'node_modules', name), join(project, 'node_modules', name));
  }

  it('says what to install, once it is needed', () => {
    const script = `${imports}
      for (const [format, value] of [[json, 1.5], [msgpack, 1], [info, {}], [json, 2n ** 60n], [yaml, 1], [bson, {}]]) {
        try { decode(format, encode(format, value)); console.log('ok'); }
        catch (error) { console.log(error.code, error.message.split(': ').at(-1)); }
      }`;
    const missing = ['lossless-json', 'yaml', 'bson'].map(
      (name) => `ERR_HASHWRIGHT_MISSING_DEPENDENCY npm install ${name}\n`,
    );
    expect(runScript(script, { cwd: project, env: { NODE_PATH: '' } }).stdout).toBe(
      `ok\nok\nok\n${missing.join('')}`,
    );
  });

  it('has complete types', () => {
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node', 'use.ts'];
    const { stdout, status } = run(join(root, 'node_modules/.bin/tsc'), flags, { cwd: project });
    expect([stdout, status]).toEqual(['', 0]);
  });
});

it("loads no other format's library", () => {
  const script = `${imports}
    import { createRequire } from 'node:module';
    decode(yaml, 'a: 1');
    decode(json, '1');
    const loaded = Object.keys(createRequire(import.meta.url).cache).join();
    console.log(['yaml', 'bson', 'lossless-json', 'zod'].filter((name) => loaded.includes('node_modules/' + name)).join());`;
  expect(runScript(script).stdout).toBe('yaml\n');
});

it('lets a bundler follow its way to a library', () => {
  const outfile = join(scratch(), 'bundle.cjs');
  const contents = `${imports}\nconsole.log(decode(json, encode(json, decode(yaml, '0x20000000000001'))));`;
  buildSync({
    stdin: { contents, resolveDir: root },
    bundle: true,
    platform: 'node',
    outfile,
    logLevel: 'silent',
  });
  expect(run(process.execPath, [outfile]).stdout).toBe('9007199254740993n\n');
});
