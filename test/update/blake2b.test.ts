import { backend } from 'hashwright';
import { expect, it } from 'vitest';
import { runScript } from '../support/processes.js';

// Naming a kernel skips the timing that would otherwise choose between ours and OpenSSL's.
const kernels = backend().cpuFeatures.includes('avx2') ? ['evp', 'avx2-x8'] : [''];

it.each(kernels)(
  "gives OpenSSL's BLAKE2b at every length and split, with kernel '%s'",
  (kernel) => {
    const { stdout, stderr } = runScript(
      `import { deepEqual } from 'node:assert/strict';
    import crypto from 'node:crypto';
    import { hash, hashMany, hmac } from 'hashwright';
    import { resolveAlgorithm } from './dist/core/algorithms.js';
    import { active } from './dist/backend/select.js';
    const name = 'blake2b512';
    const data = Buffer.alloc(70_000, Uint8Array.from({ length: 251 }, (_, i) => i));
    const messages = [...Array(520).keys(), 69_999].map((size) => data.subarray(1, 1 + size));
    const expected = messages.map((message) => crypto.hash(name, message));
    deepEqual(hashMany(name, messages), expected);
    let splits = 0;
    for (const [i, message] of messages.entries()) {
      deepEqual(hash(name, message), expected[i]);
      deepEqual(hmac(name, message, message), crypto.createHmac(name, message).update(message).digest('hex'));
      for (let split = 0; split <= Math.min(message.length, 260); split++, splits++) {
        const first = active.createContext(resolveAlgorithm(name), 64);
        first.update(message.subarray(0, split));
        const copy = first.copy();
        first.dispose();
        copy.update(message.subarray(split));
        if (copy.digest('hex') !== expected[i]) throw new Error(\`size \${i}, split \${split}\`);
      }
    }
    console.log(splits);`,
      { env: { HASHWRIGHT_KERNEL: kernel } },
    );
    expect(Number(stdout), stderr).toBeGreaterThan(100_000);
  },
);
