// Node spends about a millisecond on each ES module, and the main entry point has ninety. So the
// modules that entry points always load are joined into one file per layer, in place: each original
// becomes a re-export, and there is still one instance of everything.
import { readdirSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type ChunkingContext, rolldown } from 'rolldown';

const dist = fileURLToPath(new URL('../../dist', import.meta.url));

const features: Record<string, string> = {
  crypto: 'replacements.js',
  checksums: 'index.js',
  update: 'index.js',
  net: 'index.js',
  serial: 'index.js',
};

function layerOf(id: string): string {
  const [folder = ''] = relative(dist, id).split(sep);
  // These two stand apart, so that using them does not load the addon.
  if (folder === 'core' || folder === 'encoding') return 'core';
  return folder in features ? folder : 'main';
}

function alwaysLoaded(context: ChunkingContext): Set<string> {
  const roots = [['index.js'], ...Object.entries(features)];
  const ids = new Set(roots.map((path) => join(dist, ...path)));
  for (const id of ids)
    for (const next of context.getModuleInfo(id)?.importedIds ?? []) ids.add(next);
  return ids;
}

function external(id: string): boolean {
  return id.endsWith('.cjs') || !(/^[.#]/.test(id) || isAbsolute(id));
}

const modules = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter(
  (name) => name.endsWith('.js') && !name.endsWith('browser.js'),
);

// Browsers get a copy with their own twins bound in. It stays in modules, for bundlers to drop.
const forBrowsers = await rolldown({
  input: join(dist, 'browser.js'),
  platform: 'browser',
  external,
});
await forBrowsers.write({
  dir: join(dist, 'for-browsers'),
  preserveModules: true,
  preserveModulesRoot: dist,
});
writeFileSync(join(dist, 'browser.js'), "export * from './for-browsers/browser.js';\n");

const forNode = await rolldown({
  input: Object.fromEntries(modules.map((name) => [name.slice(0, -3), join(dist, name)])),
  platform: 'node',
  external,
  preserveEntrySignatures: 'strict',
});
let joined: Set<string> | undefined;
await forNode.write({
  dir: dist,
  chunkFileNames: '[name].js',
  minifyInternalExports: false,
  codeSplitting: {
    groups: ['core', 'main', ...Object.keys(features)].map((layer) => ({
      debugName: layer,
      name(id, context) {
        joined ??= alwaysLoaded(context);
        return joined.has(id) && layerOf(id) === layer ? `joined/${layer}` : null;
      },
    })),
  },
});
