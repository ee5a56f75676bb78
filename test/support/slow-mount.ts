import { onTestFinished } from 'vitest';
import { mountSlowly } from '../../.out/bench/harness/slow-mount.js';

/**
 * Shows `source` as slow storage until the test ends, for tests that need `{ fuse: true }`.
 * bench/harness/slow-mount.ts explains the options and the result.
 */
export async function slowMount(source, options = {}) {
  const mount = await mountSlowly(source, options);
  onTestFinished(() => mount.unmount());
  return mount;
}
