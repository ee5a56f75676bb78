import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratch } from '../support/data.js';
import { root } from '../support/needs.js';
import { run } from '../support/processes.js';

const compilerOptions = {
  strict: true,
  noEmit: true,
  module: 'preserve',
  moduleResolution: 'bundler',
  customConditions: ['browser'],
  lib: ['esnext', 'dom'],
  types: [],
};

const app = `import * as hashwright from 'hashwright';
  import { verifyStream } from 'hashwright/update/browser';
  const { base64, DigestStream, hashStream, sha256 } = hashwright;
  const file = new File([sha256('a', 'buffer'), base64.decode('Zg==')], 'name');
  export const digest: Promise<string> = hashStream('sha256', file.stream());
  export const response = new Response(
    file.stream().pipeThrough(new DigestStream('md5')).pipeThrough(new base64.EncodeStream()),
  );
  export const verified: Promise<{ size: number }> = verifyStream(response, {
    key: '',
    signature: '',
  });
  export const hasFiles: 'hashFile' extends keyof typeof hashwright ? true : false = false;`;

it("type-checks a browser application without Node's types", () => {
  const directory = scratch({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'app.ts': app,
  });
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(root, join(directory, 'node_modules/hashwright'));
  const tsc = join(root, 'node_modules/.bin/tsc');
  expect(run(tsc, ['-p', directory])).toMatchObject({ status: 0, stdout: '' });
});
