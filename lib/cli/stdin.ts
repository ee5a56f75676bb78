import { codeOf } from '../core/errors.js';

const BUFFER_SIZE = 1024 * 1024;

function readInto(buffer: Buffer): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    process.getBuiltinModule('node:fs').read(0, buffer, 0, buffer.length, null, (error, count) => {
      if (error && codeOf(error) !== 'EOF') reject(error);
      else resolve(buffer.subarray(0, error ? 0 : count));
    });
  });
}

/**
 * Standard input from where it stands. A chunk is valid until the next is asked for. Unlike
 * `process.stdin`, this reuses its memory, and fails on a directory instead of reading it as empty.
 */
export async function* readStdin(): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(BUFFER_SIZE);
  try {
    for (let chunk = await readInto(buffer); chunk.length > 0; chunk = await readInto(buffer)) {
      yield chunk;
    }
  } catch (error) {
    if (codeOf(error) !== 'EAGAIN') throw error;
    // The descriptor does not block, and only the event loop can wait for it.
    yield* process.stdin;
  }
}
