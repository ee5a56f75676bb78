import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { expect, it } from 'vitest';
import { manifest } from '../support/install.js';
import { root } from '../support/needs.js';

/** What each folder may import, besides itself. docs/architecture.md explains the order. */
const base = ['core', 'encoding', 'backend'];
const library = [...base, 'hash', 'files', 'signature'];
const features = ['crypto', 'checksums', 'update', 'net', 'serial', 'queue'];
const allowed = {
  core: [],
  encoding: ['core'],
  backend: ['core', 'encoding'],
  hash: base,
  files: [...base, 'hash'],
  signature: [...base, 'hash', 'files'],
  ...Object.fromEntries(features.map((name) => [name, library])),
  update: [...library, 'checksums'],
  cli: [...library, ...features],
  '.': library,
};

const lib = join(root, 'lib');
const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : '.');

function resolve(file, specifier) {
  const aliased = manifest.imports[specifier];
  const targets = aliased
    ? Object.values(aliased).map((target) => relative('dist', target))
    : specifier.startsWith('.')
      ? [join(dirname(file), specifier)]
      : [];
  return targets.map((target) => target.replace(/(\.d)?\.(c?)js$/, '.$2ts'));
}

const files = readdirSync(lib, { recursive: true }).filter((name) => /\.c?ts$/.test(name));

function importsOf(file, source) {
  return [...source.matchAll(/(?:from |import[ (]|require\()'([^']+)'/g)]
    .flatMap(([, specifier]) => resolve(file, specifier))
    .filter((target) => files.includes(target));
}

const graph = new Map(
  files.map((file) => [file, importsOf(file, readFileSync(join(lib, file), 'utf8'))]),
);

it('imports run one way', () => {
  const wrong = [...graph].flatMap(([file, targets]) =>
    targets
      .filter((target) => ![folderOf(file), ...allowed[folderOf(file)]].includes(folderOf(target)))
      .map((target) => `${file} -> ${target}`),
  );
  expect(graph.get('hash/hash.ts')).toContain('backend/select.ts');
  expect(wrong).toEqual([]);
});

/** One path round each circle of imports. Those of types and the lazy ones count too. */
function circlesIn(modules) {
  const finished = new Set();
  const circles = [];
  const visit = (file, trail) => {
    if (trail.includes(file))
      circles.push([...trail.slice(trail.indexOf(file)), file].join(' -> '));
    else if (!finished.has(file))
      for (const next of modules.get(file)) visit(next, [...trail, file]);
    finished.add(file);
  };
  for (const file of modules.keys()) visit(file, []);
  return circles;
}

it('no module imports itself by way of others', () => {
  expect(circlesIn(graph)).toEqual([]);
});

it.each([
  "import { hash } from '../hash/hash.js';",
  "import type { HashFunction } from '../hash/hash.js';",
  "export { hash } from '../hash/hash.js';",
  "await import('../hash/hash.js');",
])('would notice the circle that this closes: %s', (line) => {
  const changed = new Map(graph).set('core/errors.ts', importsOf('core/errors.ts', line));
  expect(circlesIn(changed)).toContainEqual(
    expect.stringContaining('core/errors.ts -> hash/hash.ts'),
  );
});

it('only binding/ sees N-API, and only openssl/ sees OpenSSL', () => {
  const native = join(root, 'native');
  const including = (pattern) => {
    const sources = readdirSync(native, { recursive: true }).filter((name) =>
      /\.(cc|h)$/.test(name),
    );
    return [
      ...new Set(
        sources
          .filter((name) => pattern.test(readFileSync(join(native, name), 'utf8')))
          .map(dirname),
      ),
    ];
  };
  expect(including(/#include <(napi|node_api|js_native_api)/)).toEqual([
    'binding',
    'binding/sockets',
  ]);
  expect(including(/#include <openssl/)).toEqual(['openssl']);
  expect(including(/#include <uv/)).toEqual(['binding/sockets']);
  expect(
    including(/#include <(pthread|unistd|dlfcn|dirent|fcntl|poll|thread|sys\/socket)\b/),
  ).toEqual(['os']);
  expect(including(/_external_(array)?buffer/)).toEqual([]);

  // A folder includes only those before it.
  const order = ['os', 'simd', 'lanes', 'algorithms', 'io', 'openssl', 'engine', 'binding'];
  for (const [i, folder] of order.entries()) {
    const users = including(new RegExp(`#include "${folder}/`)).map((path) => path.split(sep)[0]);
    expect(
      users.filter((user) => order.indexOf(user) < i),
      folder,
    ).toEqual([]);
  }
});
