// Writes the files that CommonJS is sent to. `x-require.cjs` loads the ES module `x.js`, so that a
// program has one engine however it asks. Only a loader that refuses gets the CommonJS copy.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix, relative, sep } from 'node:path';
import { declarationsOf, reachable, targetsOf } from './bundle-contents.js';

export const REQUIRE_SUFFIX = '-require.cjs';

/** Under Jest, jsdom asks for the browser's entry point, but runs in Node beside the others. */
export const copyOf = (name: string): string => name.replace(/\bbrowser$/, 'index');

function specifierOf(importer: string, file: string): string {
  const path = relative(dirname(importer), file).replaceAll(sep, '/');
  return path.startsWith('.') ? path : `./${path}`;
}

/** `name` is a module's path in dist/, without its extension. */
export function writeRequireFile(dist: string, name: string): void {
  const original = `./${posix.basename(name)}.js`;
  const fallback = specifierOf(join(dist, name), join(dist, 'core/require-copy.cjs'));
  // The drop-in is one mutable object, hidden members included, as node:crypto is.
  const member = name === 'crypto/index' ? '.default' : '';
  writeFileSync(
    join(dist, name + REQUIRE_SUFFIX),
    `'use strict';
try {
  module.exports = require('${original}')${member};
} catch (error) {
  module.exports = require('${fallback}')('${copyOf(name)}', error)${member};
}
`,
  );
  // Declarations of their own would make each class a second, incompatible type.
  writeFileSync(
    join(dist, `${name}-require.d.cts`),
    `// @ts-ignore: "module": "node16" does not know that an ES module can be required.
export * from '${original}';
`,
  );
}

/** ts-jest resolves as `node10`, which knows no `#platform`. It gets declarations without those. */
export function copyDeclarations(root: string): void {
  const { types, typesVersions, imports } = JSON.parse(
    readFileSync(join(root, 'package.json'), 'utf8'),
  );
  const dist = join(root, 'dist');
  const copies = join(dist, 'commonjs/types');
  const targetOf = (alias: string): string => join(root, imports[alias].default);
  const roots = targetsOf([types, typesVersions]).map((copy) =>
    join(dist, relative(copies, join(root, copy))),
  );
  const originals = reachable([...roots, ...Object.keys(imports).map(targetOf)], declarationsOf);
  for (const original of originals) {
    if (!original.startsWith(dist)) continue;
    const copy = join(copies, relative(dist, original));
    const text = readFileSync(original, 'utf8')
      .replace(/(?<=')#\w+(?=')/g, (alias) => specifierOf(original, targetOf(alias)))
      .replace(/(?<=')[./]+binding\.js(?=')/g, specifierOf(copy, join(root, 'binding.js')));
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(copy, text);
  }
}
