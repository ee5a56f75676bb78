// Verification and downloads, over a back end whose streams make their callers wait.
import { AsyncLocalStorage } from 'node:async_hooks';
import { generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { getEventListeners } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { downloadRelease, verifyFile } from 'hashwright/update';
import * as openpgp from 'openpgp';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { active } from '../../dist/backend/select.js';
import { coded, pattern, scratch } from '../support/data.js';
import { oracle } from '../support/oracle.js';
import { never, slowStreams } from '../support/slow-streams.js';
import { current, newDirectory, publish, snapshot, trusted } from './release/helpers.js';
import { serve } from './release/server.js';
import { app, fileWith, flipped, read, sample, samples } from './support.js';

const data = pattern(3 * 2 ** 20 + 13);
const large = fileWith(data);
const ed25519 = generateKeyPairSync('ed25519');
const newEcKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });
const ec = newEcKey();
const signedBy = ({ publicKey, privateKey }, hash, bytes) => ({
  key: publicKey,
  signature: sign(hash, bytes, privateKey),
});
const checksums = Buffer.from(`${oracle('sha512', data)}  app.bin\n`);

const pgp = await openpgp.generateKey({ userIDs: [{ name: 'a' }], format: 'object' });
async function signedByPgp(content) {
  const message = await openpgp.createMessage(content);
  const signature = await openpgp.sign({ message, signingKeys: pgp.privateKey, detached: true });
  return { key: pgp.publicKey.armor(), signature: Buffer.from(signature) };
}

const ways = Object.entries({
  'raw Ed25519': signedBy(ed25519, null, data),
  'raw ECDSA': signedBy(ec, 'sha256', data),
  OpenPGP: await signedByPgp({ binary: data }),
  'a checksum list': { checksums, ...signedBy(ed25519, null, checksums) },
});

describe('verifyFile', () => {
  it.each(samples)('judges $name by a stream of the back end', async ({ format, options }) => {
    const streams = slowStreams();
    expect(await verifyFile(app, options)).toMatchObject({ format, size: 26 });
    expect(streams).toHaveLength(1);
    await expect(verifyFile(fileWith(flipped(read('app.bin'), 9)), options)).rejects.toThrow(
      coded('BAD_SIGNATURE'),
    );
  });

  it.each(ways)('copies the bytes that it judged by %s', async (_, options) => {
    // Long enough for the reader to fill the chunk's memory again, if it were let.
    const streams = slowStreams(() => new Promise((resolve) => setTimeout(resolve, 5)));
    const copyTo = join(scratch(), 'copy');
    await expect(
      verifyFile(fileWith(flipped(data, 2 ** 24)), { ...options, copyTo }),
    ).rejects.toThrow(/has changed/);
    expect(existsSync(copyTo)).toBe(false);
    await verifyFile(large, { ...options, copyTo });
    expect(readFileSync(copyTo).equals(data)).toBe(true);
    expect(streams.at(-1).bytes).toBeGreaterThanOrEqual(data.length);
  });

  it('converts long text a piece at a time', async () => {
    const text = Array.from({ length: 30_000 }, (_, i) => `line ${i}\n`).join('');
    const options = { ...(await signedByPgp({ text })), allowTextMode: true };
    slowStreams();
    expect((await verifyFile(fileWith(text), options)).size).toBe(text.length);
  });

  it.each([2 ** 18, 2 ** 18 + 1])('verifies %i bytes under Ed25519', async (size) => {
    const bytes = pattern(size);
    const options = signedBy(ed25519, null, bytes);
    slowStreams();
    expect((await verifyFile(fileWith(bytes), options)).size).toBe(size);
    await expect(verifyFile(fileWith(flipped(bytes, 0)), options)).rejects.toThrow(/has changed/);
  });

  it('hashes once for all the keys that may have signed', async () => {
    const streams = slowStreams();
    const keys = [newEcKey().publicKey, newEcKey().publicKey];
    await verifyFile(large, { ...signedBy(ec, 'sha256', data), keys });
    expect(streams).toMatchObject([{ names: ['sha256'], bytes: data.length }]);
  });

  it('lets a good signature pass beside one whose algorithm is forbidden', async () => {
    const { createContext } = active;
    const spy = vi.spyOn(active, 'createContext').mockImplementation((algorithm, length) => {
      if (algorithm.name === 'blake2b512') throw new Error('not in FIPS mode');
      return createContext(algorithm, length);
    });
    onTestFinished(() => spy.mockRestore());
    const streams = slowStreams();
    const files = {
      a: read('app.bin'),
      'a.minisig': read('minisign.sig'),
      'a.sig': read('raw-rsa.sig'),
    };
    const path = join(scratch(files), 'a');
    const keys = [read('minisign.pub'), read('raw-rsa.pub')];
    expect((await verifyFile(path, { keys })).format).toBe('raw');
    expect(streams).toMatchObject([{ names: ['sha256'] }]);
    await expect(verifyFile(app, sample('minisign'))).rejects.toThrow('not in FIPS mode');
  });

  describe.each(['write', 'end'])('when %s', (failing) => {
    it.each(ways)('fails, fails and leaves no copy, with %s', async (_, options) => {
      const failure = new Error('cannot hash');
      slowStreams((call, { bytes }) => {
        if (call === failing && bytes > 1000) throw failure;
      });
      const directory = scratch();
      const copyTo = join(directory, 'copy');
      await expect(verifyFile(large, { ...options, copyTo })).rejects.toBe(failure);
      expect(readdirSync(directory)).toEqual([]);
    });

    it('waits, can still be aborted', async () => {
      const controller = new AbortController();
      slowStreams((call) => {
        if (call !== failing) return;
        controller.abort('enough');
        return never();
      });
      const { signal } = controller;
      await expect(verifyFile(app, { ...sample('ssh-rsa'), signal })).rejects.toBe('enough');
    });
  });

  it('shares one abort listener, and reports progress in the context of its caller', async () => {
    slowStreams();
    const { signal } = new AbortController();
    const storage = new AsyncLocalStorage();
    const [listeners, isOwnStore] = [new Set(), new Set()];
    const verify = (id) => {
      const onProgress = () => {
        listeners.add(getEventListeners(signal, 'abort').length);
        isOwnStore.add(storage.getStore() === id);
      };
      return verifyFile(app, { ...sample('minisign'), signal, onProgress });
    };
    await Promise.all(Array.from({ length: 30 }, (_, id) => storage.run(id, verify, id)));
    expect(Math.max(...listeners)).toBe(1);
    expect([...isOwnStore]).toEqual([true]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe('downloadRelease', async () => {
  const files = { a: data, b: randomBytes(300_000), c: 'c', empty: '' };
  const release = await publish('1.0.0', files);

  it('hashes downloads and local copies as streams of the back end', async () => {
    const next = await publish('1.1.0', { ...files, c: 'new' });
    const [site, directory] = [await serve(release), newDirectory()];
    const streams = slowStreams();
    await downloadRelease(site.url, directory, trusted);
    site.directory = next;
    await downloadRelease(site.url, directory, trusted);
    expect(current(directory)).toEqual(snapshot(next));
    expect(site.asked('a')).toHaveLength(1);
    expect(streams.filter(({ bytes }) => bytes === data.length)).toHaveLength(2);
  });

  it.each(['write', 'end'])('installs nothing if %s fails', async (failing) => {
    const [site, directory] = [await serve(release), newDirectory()];
    slowStreams((call) => {
      if (call === failing) throw new Error('cannot hash');
    });
    await expect(downloadRelease(site.url, directory, trusted)).rejects.toThrow('cannot hash');
    expect(existsSync(join(directory, 'current'))).toBe(false);
  });

  it('shares one abort listener, and reports progress in the context of its caller', async () => {
    const site = await serve(await publish('1.0.0', { a: 'a' }));
    const { signal } = new AbortController();
    const storage = new AsyncLocalStorage();
    const [listeners, isOwnStore] = [new Set(), new Set()];
    // The first answers are failures, so that some calls pause before they try again.
    site.on['*'] = ({ count, response, normal }) => {
      listeners.add(getEventListeners(signal, 'abort').length);
      return count <= 3 ? response.writeHead(503).end() : normal();
    };
    const download = (id) => {
      const onProgress = () => isOwnStore.add(storage.getStore() === id);
      const options = { ...trusted, retryDelay: 20, signal, onProgress };
      return downloadRelease(site.url, newDirectory(), options);
    };
    await Promise.all(Array.from({ length: 6 }, (_, id) => storage.run(id, download, id)));
    expect([...listeners]).toEqual([1]);
    expect([...isOwnStore]).toEqual([true]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});
