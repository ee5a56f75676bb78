// Builds the JavaScript in dist/ from lib/, with source maps. tsc writes only the declarations.
// Node spends about a millisecond on each ES module, so what is always loaded together is joined.
import { hash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  build,
  type ChunkingContext,
  type InputOptions,
  type OutputOptions,
  type Plugin,
} from 'rolldown';
import { ignoreUnreachable, targetsOf } from './bundle-contents.js';
import { copyDeclarations, copyOf, REQUIRE_SUFFIX, writeRequireFile } from './bundle-require.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const lib = join(root, 'lib');
const dist = join(root, 'dist');
const { exports, imports }: { exports: unknown; imports: Record<string, Record<string, string>> } =
  JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Compile-time constants for every output: each name, and the code that replaces it. */
const define: Record<string, string> = {
  // CMakeLists.txt gives the addon the same digest, so that a stale build is refused.
  CONTRACT_VERSION: JSON.stringify(hash('sha256', readFileSync(join(root, 'binding.d.ts')))),
};

/** The folders that are joined apart from the main entry point, and what each always loads. */
const features: Record<string, string> = {
  crypto: 'replacements.ts',
  checksums: 'index.ts',
  update: 'index.ts',
  net: 'index.ts',
  serial: 'index.ts',
};

/** The commands that scripts run in loops, where start-up is most of the time. */
const frequentCommands = ['sum', 'check', 'verify'];

const bin = join(lib, 'cli/bin.ts');
const sources = readdirSync(lib, { recursive: true, encoding: 'utf8' }).map((name) =>
  join(lib, name),
);
const modules = sources.filter((id) => id.endsWith('.ts') && !id.endsWith('.d.ts') && id !== bin);
const isForBrowsers = (id: string): boolean => id.endsWith('browser.ts');

/** A source's path in lib/, without its extension. */
function nameOf(id: string): string {
  return relative(lib, id)
    .replaceAll(sep, '/')
    .replace(/\.c?[jt]s$/, '');
}

/** Inputs whose outputs have the same place in dist/ as they have in lib/. */
function mirrored(ids: string[]): Record<string, string> {
  return Object.fromEntries(ids.map((id) => [nameOf(id), id]));
}

/** `roots` and all that they import statically. */
function loadedWith(roots: string[], context: ChunkingContext): Set<string> {
  const ids = new Set(roots);
  for (const id of ids)
    for (const next of context.getModuleInfo(id)?.importedIds ?? []) ids.add(next);
  return ids;
}

/** Resolves `#platform` and its like to their sources. package.json names their outputs. */
function subpathImports(condition: string): Plugin {
  return {
    name: 'subpath-imports',
    resolveId: {
      filter: { id: /^#/ },
      handler(specifier) {
        const target = imports[specifier]?.[condition];
        return target && join(lib, relative('dist', target)).replace(/\.js$/, '.ts');
      },
    },
  };
}

function isPackage(specifier: string): boolean {
  return !/^[.#]/.test(specifier) && !isAbsolute(specifier);
}

async function bundle(input: InputOptions, output: OutputOptions): Promise<void> {
  await build({
    cwd: root,
    platform: 'node',
    external: isPackage,
    transform: { define, target: 'es2023' },
    // A warning, such as an import that was not found, would be a fault in the package.
    onLog: (level, log, handle) => handle(level === 'warn' ? 'error' : level, log),
    checks: { pluginTimings: false },
    ...input,
    plugins: [subpathImports(input.platform === 'browser' ? 'browser' : 'default'), input.plugins],
    output: {
      dir: dist,
      sourcemap: true,
      // A stack trace needs only the positions.
      sourcemapExcludeSources: true,
      comments: { jsdoc: false },
      minifyInternalExports: false,
      ...output,
    },
  });
}

function layerOf(id: string): string {
  const [folder = ''] = relative(lib, id).split(sep);
  // These two stand apart, so that using them does not load the addon.
  if (folder === 'core' || folder === 'encoding') return 'core';
  return folder in features ? folder : 'main';
}

/**
 * The entry points for Node, in one build, so that there is one instance of each module. Every
 * module keeps a file, if only one that re-exports it, through which tests reach that instance.
 */
function bundleLibrary(): Promise<void> {
  const roots = [['index.ts'], ['serial/json/index.ts'], ...Object.entries(features)].map((path) =>
    join(lib, ...path),
  );
  let joined: Set<string> | undefined;
  return bundle(
    {
      input: mirrored(modules.filter((id) => !isForBrowsers(id))),
      external: (specifier) => isPackage(specifier) || specifier.endsWith('.cjs'),
      preserveEntrySignatures: 'strict',
    },
    {
      chunkFileNames: '[name].js',
      // One character beyond ASCII makes Node decode a whole file slowly, and hold it as UTF-16.
      minify: {
        compress: false,
        mangle: false,
        codegen: { removeWhitespace: false, asciiOnly: true },
      },
      codeSplitting: {
        groups: ['core', 'main', ...Object.keys(features)].map((layer) => ({
          debugName: layer,
          name(id, context) {
            joined ??= loadedWith(roots, context);
            return joined.has(id) && layerOf(id) === layer ? `joined/${layer}` : null;
          },
        })),
      },
    },
  );
}

/**
 * The .cts files stay as they are written, since users' bundlers must see their `require` calls.
 * Gives the names of the ES modules that they require.
 */
async function bundleCommonJs(): Promise<string[]> {
  const required: string[] = [];
  const keepRequires: Plugin = {
    name: 'keep-requires',
    resolveId(specifier, importer) {
      if (importer === undefined) return null;
      if (isPackage(specifier) || !specifier.endsWith('.js'))
        return { id: specifier, external: true };
      required.push(nameOf(join(dirname(importer), specifier)));
      return { id: specifier.replace(/\.js$/, REQUIRE_SUFFIX), external: true };
    },
  };
  await bundle(
    {
      input: mirrored(sources.filter((id) => id.endsWith('.cts'))),
      plugins: [keepRequires],
      makeAbsoluteExternalsRelative: false,
    },
    { format: 'cjs', entryFileNames: '[name].cjs', strict: true },
  );
  return required;
}

/** These are ES modules only, so the CommonJS copy has to hold what it uses of them. */
const copiedPackages = ['@noble/curves', '@noble/hashes'];

/** Leaves the .cts files in their places, from which they find the addon and optional packages. */
const sharedCommonJs: Plugin = {
  name: 'shared-commonjs',
  resolveId: {
    filter: { id: /^\..*\.cjs$/ },
    handler: (specifier, importer = '') => ({
      id: `../${nameOf(join(dirname(importer), specifier))}.cjs`,
      external: true,
    }),
  },
};

/** All that can be required, with a CommonJS copy for Jest. It is minified to keep the package small. */
async function bundleRequired(): Promise<void> {
  const entryPoints = targetsOf(exports)
    .filter((target) => target.endsWith(REQUIRE_SUFFIX))
    .map((target) => target.slice('./dist/'.length, -REQUIRE_SUFFIX.length));
  const names = [...entryPoints, ...(await bundleCommonJs())];
  for (const name of names) writeRequireFile(dist, name);
  const dir = join(dist, 'commonjs');
  await bundle(
    {
      input: Object.fromEntries(
        names.map(copyOf).map((name) => [name.replaceAll('/', '-'), join(lib, `${name}.ts`)]),
      ),
      external: (id) => isPackage(id) && !copiedPackages.some((name) => id.startsWith(name)),
      makeAbsoluteExternalsRelative: false,
      plugins: [sharedCommonJs],
      preserveEntrySignatures: 'strict',
    },
    {
      dir,
      format: 'cjs',
      strict: true,
      entryFileNames: '[name].cjs',
      chunkFileNames: 'shared-[name].cjs',
      exports: 'named',
      // Jest has `import()` only behind a flag.
      dynamicImportInCjs: false,
      // Plain properties, which `jest.spyOn` can replace.
      externalLiveBindings: false,
      sourcemap: false,
      minify: { compress: false, mangle: { keepNames: true } },
    },
  );
  const licences = copiedPackages.map((name) => {
    const read = (file: string) => readFileSync(join(root, 'node_modules', name, file), 'utf8');
    const { version } = JSON.parse(read('package.json'));
    return `This folder holds parts of ${name} ${version}.\n\n${read('LICENSE')}`;
  });
  writeFileSync(join(dir, 'LICENSES.txt'), licences.join('\n\n'));
}

/** Browsers get a copy with their own twins bound in. It stays in modules, for bundlers to drop. */
function bundleBrowser(): Promise<void> {
  return bundle(
    // An inlined constant leaves a bare import behind, of which users' bundlers warn.
    {
      input: modules.filter(isForBrowsers),
      platform: 'browser',
      optimization: { inlineConst: false },
    },
    {
      preserveModules: true,
      preserveModulesRoot: lib,
      entryFileNames: ({ facadeModuleId }) =>
        isForBrowsers(facadeModuleId ?? '') ? '[name].js' : 'for-browsers/[name].js',
      // A browser's debugger has no other way to get them, and bundlers warn if they are missing.
      sourcemapExcludeSources: false,
    },
  );
}

/** Gives what a .cts file requires a file of its own, or its packages would load at start-up. */
const lazyRequires: Plugin = {
  name: 'lazy-requires',
  async resolveId(specifier, importer, { kind }) {
    // It finds the addon from its own place.
    if (specifier.endsWith('/lazy.cjs')) return { id: '../backend/lazy.cjs', external: true };
    if (specifier.endsWith('/require-host.cjs'))
      return { id: '../core/require-host.cjs', external: true };
    if (kind !== 'require-call') return null;
    const fileName = `${basename(specifier, '.js')}.cjs`;
    this.emitFile({ type: 'chunk', id: specifier, importer, fileName });
    return { id: `./${fileName}`, external: true };
  },
};

/** Gives modules one file if the same frequent commands start with them. */
function commandChunks(context: ChunkingContext): (id: string) => string | null {
  const folder = join(lib, 'cli/commands');
  const always = loadedWith([bin], context);
  const commands = frequentCommands.map((name) => {
    const atStart = loadedWith([join(folder, `${name}.ts`)], context);
    const imported = [...atStart]
      .flatMap((id) => context.getModuleInfo(id)?.dynamicallyImportedIds ?? [])
      // `check` takes this only to word an error, and may load all of `verify` for that.
      .filter((id) => dirname(id) !== folder && id !== join(lib, 'update/identify.ts'));
    return { name, atStart, onDemand: loadedWith(imported, context) };
  });
  return (id) => {
    // Left to itself, the bundler would split off each that a lazily required file shares.
    if (always.has(id)) return 'bin';
    const starters = commands.filter(({ atStart }) => atStart.has(id)).map(({ name }) => name);
    if (starters.length > 1) return starters.join('-');
    // `sum` is small, so a file less at its start is worth more than what a borrower would save.
    if (starters[0] === 'sum') return 'sum';
    // Or `sum -o` would load all of `verify` for the one module that they share.
    const isBorrowed = commands.some(
      ({ atStart, onDemand }) => onDemand.has(id) && !atStart.has(id),
    );
    if (!isBorrowed) return starters[0] ?? null;
    return starters[0] === 'check' ? 'lists' : null;
  };
}

/** CommonJS, because starting the ES module loader alone would take a tenth of a short run. */
function bundleCommand(): Promise<void> {
  let chunkOf: ((id: string) => string | null) | undefined;
  function name(id: string, context: ChunkingContext): string | null {
    chunkOf ??= commandChunks(context);
    return chunkOf(id);
  }
  return bundle(
    { input: bin, plugins: [lazyRequires], preserveEntrySignatures: 'allow-extension' },
    {
      dir: join(dist, 'cli'),
      format: 'cjs',
      strict: true,
      entryFileNames: '[name].cjs',
      chunkFileNames: '[name].cjs',
      // Takes a third off the text that each run must parse. Functions keep their names.
      minify: { compress: false, mangle: { keepNames: true } },
      minifyInternalExports: true,
      codeSplitting: { includeDependenciesRecursively: false, groups: [{ name }] },
    },
  );
}

await Promise.all([bundleLibrary(), bundleRequired(), bundleBrowser(), bundleCommand()]);
copyDeclarations(root);
ignoreUnreachable(root);
