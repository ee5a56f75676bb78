// Node spends about a millisecond on each ES module, which would be most of a short command's time.
// So the commands that scripts run in loops are also joined into one CommonJS file each.
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';

const cli = fileURLToPath(new URL('../../dist/cli', import.meta.url));

/** `sum -c` runs from the second. lib/cli/bin.cts sends none of them a run that needs the queue. */
const bundles = { sum: ['sum'], check: ['sum', 'check'], verify: ['verify'] };

function onlyCommands(names: string[]): Plugin {
  return {
    name: 'only-commands',
    setup(bundler) {
      bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
        const isOther =
          dirname(path) === join(cli, 'commands') && !names.includes(basename(path, '.js'));
        return isOther ? { contents: 'export const command = undefined;' } : undefined;
      });
      bundler.onResolve({ filter: /^\..*\/queue\// }, () => ({ external: true }));
      // It finds the addon from its own place.
      bundler.onResolve({ filter: /\/lazy\.cjs$/ }, () => ({
        path: '../backend/lazy.cjs',
        external: true,
      }));
    },
  };
}

await Promise.all(
  Object.entries(bundles).map(([name, commands]) =>
    build({
      entryPoints: [join(cli, 'main.js')],
      outfile: join(cli, `${name}.bundle.cjs`),
      bundle: true,
      platform: 'node',
      format: 'cjs',
      minifyWhitespace: true,
      lineLimit: 200,
      packages: 'external',
      banner: { js: "'use strict';" },
      define: { 'import.meta.url': '__filename' },
      plugins: [onlyCommands(commands)],
      logLevel: 'warning',
    }),
  ),
);
