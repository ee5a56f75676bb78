import { onTestFinished } from 'vitest';
import { active } from '../../dist/backend/select.js';

/**
 * Until the test ends, makes the back end's streams as awkward as their interface allows. Every
 * call waits, and a write reads its bytes only just before it settles. `before(call, stream)` is
 * awaited first, so it can hold a call back or fail it. Misuse of the interface fails the test.
 */
export function slowStreams(before = () => {}) {
  const { createStream } = active;
  const streams = [];
  const misuses = [];
  active.createStream = (types) => {
    const real = createStream(types);
    const names = types.algorithms.map(({ name }) => name);
    const stream = { names, index: streams.length, bytes: 0, isOpen: true };
    streams.push(stream);
    let interrupt = null;
    const later = (call, work) => {
      if (interrupt || !stream.isOpen) misuses.push(`${call} on a busy or closed stream`);
      return new Promise((resolve, reject) => {
        interrupt = reject;
        new Promise(setImmediate)
          .then(() => before(call, stream))
          .then(() => stream.isOpen && work())
          .finally(() => {
            interrupt = null;
          })
          .then(resolve, reject);
      });
    };
    return {
      write: (bytes) =>
        later('write', () => {
          stream.bytes += bytes.length;
          return real.write(bytes);
        }),
      end: () =>
        later('end', async () => {
          const digests = await real.end();
          stream.isOpen = false;
          return digests;
        }),
      dispose() {
        stream.isOpen = false;
        real.dispose();
        interrupt?.(new Error('disposed'));
      },
    };
  };
  onTestFinished(() => {
    active.createStream = createStream;
    for (const { index, isOpen } of streams) if (isOpen) misuses.push(`${index} was left open`);
    if (misuses.length > 0) throw new Error(misuses.join('; '));
  });
  return streams;
}

export const never = () => new Promise(() => {});
