// Lists the declarations that an entry point's types consist of, wherever they are written.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { manifest } from './install.js';
import { root } from './needs.js';

const modules = new Map();

function locate(from, specifier) {
  const alias = manifest.imports[specifier]?.default;
  if (!alias && !specifier.startsWith('.')) return undefined;
  const path = (alias ? join(root, alias) : join(dirname(from), specifier)).replace(
    /\.(c?)js$/,
    '.d.$1ts',
  );
  return existsSync(path) ? path : undefined;
}

/** The compiler starts each statement at the left margin, and indents the rest of it. */
function parse(path) {
  if (modules.has(path)) return modules.get(path);
  const module = { declared: new Map(), imported: new Map(), exported: new Map(), stars: [] };
  modules.set(path, module);
  const source = readFileSync(path, 'utf8')
    .replace(/^\s*\/\*\*[\s\S]*?\*\/\n/gm, '')
    .replace(/^\s*(\/\/.*|#private;)\n/gm, '');
  for (const statement of source.split(/\n(?=[a-z])/)) {
    const list = /^(import|export) (?:type )?(?:\{([^}]*)\}|\*)(?: from '([^']+)')?;/.exec(
      statement,
    );
    const named =
      /^(export )?(?:declare |abstract )*(?:class|const|function|interface|type|namespace) (\w+)/.exec(
        statement,
      );
    if (list) {
      const [, verb, names, specifier] = list;
      const file = specifier ? locate(path, specifier) : path;
      if (names === undefined) module.stars.push(file);
      for (const [, original, alias] of (names ?? '').matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)) {
        module[`${verb}ed`].set(alias ?? original, { file, name: original });
      }
    } else if (named) {
      const [, isExported, name] = named;
      const text = statement.trim().replace(/^(export )?(declare )?/, '');
      module.declared.set(name, [...(module.declared.get(name) ?? []), text]);
      if (isExported) module.exported.set(name, { file: path, name });
    }
  }
  return module;
}

function exportsOf(path) {
  const { stars, exported } = parse(path);
  return new Map([...stars.filter(Boolean).flatMap((file) => [...exportsOf(file)]), ...exported]);
}

/** The exported names, then every declaration that they reach. Moving code leaves it the same. */
export function describeTypes(entryPath) {
  const seen = new Set();
  const texts = new Set();
  const visit = ({ file, name } = {}) => {
    if (!file || seen.has(`${file} ${name}`)) return;
    seen.add(`${file} ${name}`);
    const { declared, imported } = parse(file);
    if (!declared.has(name)) return visit(imported.get(name) ?? exportsOf(file).get(name));
    const text = declared.get(name).join('\n');
    texts.add(text.replace(/import\(["'][.#][^)]*\)\./g, ''));
    for (const [, specifier, word] of text.matchAll(
      /(?:import\(["']([^"']+)["']\)\.)?(\w+)\b(?!\??[:(])/g,
    )) {
      if (specifier) visit({ file: locate(file, specifier), name: word });
      else if (declared.has(word) || imported.has(word)) visit({ file, name: word });
    }
  };
  const exported = exportsOf(entryPath);
  for (const target of exported.values()) visit(target);
  const byName = (text) => text.replace(/^(abstract )?\w+ /, '');
  const sorted = [...texts].sort((a, b) => (byName(a) < byName(b) ? -1 : 1));
  return `${[...exported.keys()]
    .sort()
    .map((name) => `export ${name}`)
    .join('\n')}\n\n${sorted.join('\n\n')}\n`;
}
