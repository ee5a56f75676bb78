// Builds the JavaScript in dist/ from lib/, with source maps. tsc writes only the declarations.
// Node spends about a millisecond on each ES module, so what is always loaded together is joined.
import { hash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  build,
  type ChunkingContext,
  type InputOptions,
  type OutputOptions,
  type Plugin,
} from 'rolldown';
import { ignoreUnreachable } from './bundle-contents.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const lib = join(root, 'lib');
const dist = join(root, 'dist');
const { imports }: { imports: Record<string, Record<string, string>> } = JSON.parse(
  readFileSync(join(root, 'package.json'), 'utf8'),
);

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

/** Inputs whose outputs have the same place in dist/ as they have in lib/. */
function mirrored(ids: string[]): Record<string, string> {
  const nameOf = (id: string): string => relative(lib, id).replaceAll(sep, '/');
  return Object.fromEntries(ids.map((id) => [nameOf(id).replace(/\.c?ts$/, ''), id]));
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
  const roots = [['index.ts'], ...Object.entries(features)].map((path) => join(lib, ...path));
  let joined: Set<string> | undefined;
  return bundle(
    {
      input: mirrored(modules.filter((id) => !isForBrowsers(id))),
      external: (specifier) => isPackage(specifier) || specifier.endsWith('.cjs'),
      preserveEntrySignatures: 'strict',
    },
    {
      chunkFileNames: '[name].js',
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

/** The .cts files stay as they are written, since users' bundlers must see their `require` calls. */
function bundleCommonJs(): Promise<void> {
  return bundle(
    {
      input: mirrored(sources.filter((id) => id.endsWith('.cts'))),
      external: (_, importer) => importer !== undefined,
      makeAbsoluteExternalsRelative: false,
    },
    { format: 'cjs', entryFileNames: '[name].cjs', strict: true },
  );
}

/** Browsers get a copy with their own twins bound in. It stays in modules, for bundlers to drop. */
function bundleBrowser(): Promise<void> {
  return bundle(
    { input: modules.filter(isForBrowsers), platform: 'browser' },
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
      .filter((id) => dirname(id) !== folder);
    return { name, atStart, onDemand: loadedWith(imported, context) };
  });
  return (id) => {
    if (always.has(id)) return null;
    const starters = commands.filter(({ atStart }) => atStart.has(id)).map(({ name }) => name);
    if (starters.length > 1) return starters.join('-');
    // Or `sum -o` would load all of `verify` for the one module that they share.
    const isBorrowed = commands.some(
      ({ atStart, onDemand }) => onDemand.has(id) && !atStart.has(id),
    );
    return isBorrowed ? null : (starters[0] ?? null);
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

await Promise.all([bundleLibrary(), bundleCommonJs(), bundleBrowser(), bundleCommand()]);
ignoreUnreachable(root);
