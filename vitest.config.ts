import { defineConfig } from 'vitest/config';

const conformance = ['test/**/*.conformance.test.ts'];
const release = ['test/release/*.test.ts'];
const windows = ['test/windows/*.test.ts'];
const isWine = process.platform === 'win32' && 'WINECONFIGDIR' in process.env;
// What every system must pass, with the addon and without it.
const portable = [
  ...conformance,
  'test/cli/sum*.test.ts',
  ...(process.platform === 'win32' ? windows : []),
];
// Wine is slow to start a command, and these differ little with the back end.
const otherCommands = [
  'test/cli/!(sum*).test.ts',
  'test/encoding/command.test.ts',
  'test/update/{,release/}commands.test.ts',
];
const portableByBackend = {
  native: [
    ...portable,
    ...otherCommands,
    'test/kernels/addon.test.ts',
    'test/native/{hostile,lifecycle}.test.ts',
    'test/update/release/{install,links,rollback}.test.ts',
  ],
  node: isWine ? portable : [...portable, ...otherCommands],
};
// They repeat other projects' tests, so they run only by name: `--project 'portable-*'`.
const wantsPortable = process.argv.some((argument) => argument.includes('portable-'));
// Starting a process for each file would take a third of the conformance tests' time.
const sharingProcesses = { isolate: false, setupFiles: 'test/support/fresh-modules.ts' };
// Under Wine a process is slower still to start, and often waits for Wine's server.
const forWine = isWine && { ...sharingProcesses, maxWorkers: '150%' };

// scripts/sanitize.ts preloads its runtime this way, into the tests but not into vitest itself.
const workerEnv: Record<string, string> = JSON.parse(
  process.env.HASHWRIGHT_TEST_WORKER_ENV ?? '{}',
);

// Node 20 reads these certificates at every start, which triples its length. Only installs need them.
if (process.env.NODE_EXTRA_CA_CERTS) {
  process.env.HASHWRIGHT_TEST_REGISTRY_CERTS = process.env.NODE_EXTRA_CA_CERTS;
  delete process.env.NODE_EXTRA_CA_CERTS;
}

export default defineConfig({
  test: {
    testTimeout: 90_000 * Number(process.env.FUZZ_SCALE ?? 1),
    hookTimeout: 180_000,
    maxWorkers: '100%',
    ...forWine,
    // Node itself loads the built package, so that tests see what users get.
    server: { deps: { external: [/\/dist\//, /\/\.out\//] } },
    projects: [
      {
        extends: true,
        test: {
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: [...conformance, ...release, ...windows],
          env: workerEnv,
        },
      },
      ...['native', 'node', 'js'].map((name) => ({
        extends: true as const,
        test: {
          ...sharingProcesses,
          name,
          include: conformance,
          env: { ...workerEnv, HASHWRIGHT_BACKEND: name },
        },
      })),
      ...Object.entries(wantsPortable ? portableByBackend : {}).map(([name, include]) => ({
        extends: true as const,
        test: { name: `portable-${name}`, include, env: { HASHWRIGHT_BACKEND: name } },
      })),
      // These need other platforms' prebuilds, so `npm run test:release` runs them apart from the rest.
      { extends: true, test: { name: 'release', include: release, testTimeout: 600_000 } },
    ],
  },
});
