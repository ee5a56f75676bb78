import { expect, it, vi } from 'vitest';

vi.stubEnv('HASHWRIGHT_BACKEND', 'native');
// The harness takes its programs' environment when it is loaded.
const { memoryOfStreams } = await import('../../.out/bench/harness/many-streams.js');

it('adds under 128 MiB for 10,000 streams at once', async () => {
  expect(await memoryOfStreams(10_000, 2)).toBeLessThan(128);
});

it('adds no more for a few long streams whose sources never wait', async () => {
  expect(await memoryOfStreams(8, 1500)).toBeLessThan(128);
});
