import { defineConfig } from 'vitest/config';

const conformance = ['test/**/*.conformance.test.ts'];

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
    // Node itself loads the built package, so that tests see what users get.
    server: { deps: { external: [/\/dist\//, /\/\.out\//] } },
    projects: [
      {
        extends: true,
        test: { name: 'main', include: ['test/**/*.test.ts'], exclude: conformance },
      },
      ...['native', 'node', 'js'].map((name) => ({
        extends: true as const,
        test: { name, include: conformance, env: { HASHWRIGHT_BACKEND: name } },
      })),
    ],
  },
});
