import { expect, it } from 'vitest';
import { runScript } from '../support/processes.js';
import { bundle } from './bundle.js';

it.each(['hashwright', 'hashwright/update', 'hashwright/update/browser'])(
  '%s needs no Node module or global',
  async (entry) => {
    const { code, imports, modules, nodeGlobals, warnings } = await bundle(
      `export * from '${entry}';`,
    );
    expect(modules).toContain('dist/core/platform.browser.js');
    expect([imports, warnings]).toEqual([[], []]);
    expect(code).not.toMatch(/["']node:\w+["']/);
    expect(nodeGlobals).toEqual([]);
  },
);

it('would notice a Node module or global', async () => {
  await expect(bundle("export * from './dist/encoding/node.js';")).rejects.toThrow(/node:stream/);
  const { nodeGlobals } = await bundle("export const bytes = Buffer.from('');");
  expect(nodeGlobals).toContain('Buffer');
});

it('leaves the curves out of a bundle that only hashes, and the hashes out of one that encodes', async () => {
  const hashing = await bundle("export { sha256 } from 'hashwright';");
  expect(hashing.modules).toContain('dist/for-browsers/backend/js/sha256.js');
  expect(hashing.modules.filter((path) => path.includes('@noble/curves'))).toEqual([]);
  const encoding = await bundle("export { base64 } from 'hashwright';");
  expect(encoding.modules.filter((path) => /@noble|backend/.test(path))).toEqual([]);
});

it.each([
  ['', false],
  ['js', true],
])("with HASHWRIGHT_BACKEND='%s', Node loads the js cores: %s", (name, isLoaded) => {
  const { stdout, stderr } = runScript(
    `import { Session } from 'node:inspector';
    import { base64, hmac, sha256 } from 'hashwright';
    hmac('sha256', sha256('a'), base64.decode('Zg=='));
    const [session, urls] = [new Session(), []];
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
    session.post('Debugger.enable');
    console.log(urls.some((url) => /@noble|backend\\/js\\/(?!signature)/.test(url)));`,
    { env: { HASHWRIGHT_BACKEND: name || undefined } },
  );
  expect(stdout, stderr).toBe(`${isLoaded}\n`);
});
