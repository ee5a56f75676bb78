import { expect, it } from 'vitest';
import { runScript } from '../support/processes.js';

// A real FIPS provider is rarely installed, so the host's answer is replaced.
it('FIPS mode refuses to create or restore a resumable digest', () => {
  const { stdout, stderr } = runScript(
    `import crypto from 'node:crypto';
     import { Digest } from 'hashwright';
     const create = () => new Digest('sha256', { resumable: true });
     const saved = create().save();
     crypto.getFips = () => 1;
     for (const attempt of [create, () => Digest.restore(saved)]) {
       try {
         attempt();
       } catch (error) {
         console.log(error.code, error.message.includes('FIPS'));
       }
     }`,
    { env: { HASHWRIGHT_BACKEND: 'node' } },
  );
  expect(stdout + stderr).toBe('ERR_HASHWRIGHT_UNSUPPORTED true\n'.repeat(2));
});
