import { build } from 'esbuild';
import { root } from '../support/needs.js';

const nodeGlobals = ['Buffer', 'process', 'global', 'setImmediate', 'require'];

/** Bundles `source` as a browser application would. A Node module that it reaches is an error. */
export async function bundle(source) {
  const { outputFiles, metafile, warnings } = await build({
    stdin: { contents: source, resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    platform: 'browser',
    format: 'esm',
    outfile: 'bundle.js',
    write: false,
    metafile: true,
    logLevel: 'silent',
    // Renames real uses of a global only, and not the same word in a comment or a message.
    define: Object.fromEntries(
      nodeGlobals.flatMap((name) =>
        [name, `globalThis.${name}`].map((use) => [use, `NODE_GLOBAL_${name}`]),
      ),
    ),
  });
  const code = outputFiles[0].text;
  const { inputs, imports } = metafile.outputs['bundle.js'];
  return {
    code,
    imports,
    warnings,
    modules: Object.keys(inputs).filter((path) => inputs[path].bytesInOutput > 0),
    nodeGlobals: nodeGlobals.filter((name) => code.includes(`NODE_GLOBAL_${name}`)),
  };
}
