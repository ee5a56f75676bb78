import { expect, it } from 'vitest';
import { dataPath, describeWith } from '../support/needs.js';
import { cli } from '../support/processes.js';

describeWith(
  { data: ['samples/published'] },
  'OpenPGP files in the shapes that projects publish',
  () => {
    const verify = (folder, line) =>
      cli(['verify', ...line.split(' ')], { cwd: dataPath('samples/published', folder) });
    const demo = 'demo-1.0-linux.tar.gz';

    it('passes over a version 3 key, with a note', () => {
      expect(verify('keys-file-old-key', `${demo} -k KEYS`)).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('149F2FDC1A5617608D1106842271EB9B63E01BF8'),
        stderr: expect.stringMatching(/line 3 of 'KEYS' has a key of version 3/),
      });
    });

    it('takes a list with 17 signatures', () => {
      const result = verify('many-signers', `${demo} --checksums SHA256SUMS -k builders.asc`);
      expect(result).toMatchObject({ status: 0, stderr: '' });
    });

    it('takes an expired key only with its flag', () => {
      expect(verify('expired-key', `${demo} -k key.asc`)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/expired \(at \d{4}-.* dated \d{4}-.*--allow-expired-key/),
      });
      expect(verify('expired-key', `${demo} -k key.asc --allow-expired-key`)).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/has expired/),
      });
    });

    it.each([
      ['shortened', 'shortened', 1, /has expired/],
      ['extended', 'extended', 0, /^$/],
      ['revoker', 'revoker', 0, /^$/],
      ['revoker', 'revoker-old-key', 1, /is revoked/],
      ['mixed-armor', 'mixed-armor', 1, /is revoked/],
      ['sha1-self-signature', 'sha1-self-signature', 0, /^$/],
      ['latin1-name', 'latin1-name', 0, /^$/],
    ])('%s.gpg with %s.sig exits with %i', (ring, name, status, message) => {
      expect(
        verify('keyrings', `file.txt -k ${ring}.gpg -s ${name}.sig --now 2027-01-01`),
      ).toMatchObject({
        status,
        stderr: expect.stringMatching(message),
      });
    });
  },
);
