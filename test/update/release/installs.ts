import { join } from 'node:path';
import { downloadRelease } from 'hashwright/update';
import { expect } from 'vitest';
import { coded } from '../../support/data.js';
import { currentTarget, newDirectory, publish, snapshot, trusted } from './helpers.js';
import { serve } from './server.js';

export const filesOf = (version) => ({ same: 'same', 'lib/deep/version': version });

/** A server and an install directory, into which these versions were fetched in turn. */
export async function setUp(...installed) {
  const [site, directory] = [await serve(), newDirectory()];
  const fetch = (options) => downloadRelease(site.url, directory, { ...trusted, ...options });
  const offer = async (version, files = filesOf(version), options = {}) => {
    site.directory = await publish(version, files, options);
    site.requests.length = 0;
  };
  for (const version of installed) await offer(version).then(fetch);
  const refuses = async (code, options) => {
    const before = snapshot(directory);
    await expect(fetch(options)).rejects.toThrow(coded(code));
    expect(snapshot(directory)).toEqual(before);
  };
  const downloaded = () =>
    site.requests
      .slice(2)
      .map(({ path }) => path)
      .sort();
  return {
    site,
    directory,
    fetch,
    offer,
    refuses,
    downloaded,
    at: (path) =>
      join(
        directory,
        path.replace(/^current(?=\/)/, () => currentTarget(directory)),
      ),
  };
}
