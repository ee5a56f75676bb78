import { spawn } from 'node:child_process';
import { createHash, generateKeyPairSync, randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { hashFiles } from 'hashwright';
import { createRelease, downloadRelease, type Release, verifyRelease } from 'hashwright/update';
import { type Case, ceiling, type Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { type FileSet, fileSet, GiB, KiB, MiB, scratchDirectory } from '../harness/inputs.js';
import { addedMemory, output } from '../harness/processes.js';

const { privateKey, publicKey } = generateKeyPairSync('ed25519');
const trusted = { key: String(publicKey.export({ type: 'spki', format: 'pem' })), product: 'app' };
/** As many as `downloadRelease` has under way. */
const PARALLEL_DOWNLOADS = 6;

/** A copy made of hard links, since other suites share the files and expect no manifest there. */
async function publish({ directory }: FileSet): Promise<{ site: string; release: Release }> {
  const site = join(scratchDirectory(), 'site');
  await output('cp', ['-al', directory, site]);
  const options = { key: privateKey, product: 'app', version: '1.0.0' };
  return { site, release: await createRelease(site, options) };
}

const SERVER = `
  import { createReadStream, statSync } from 'node:fs';
  import { createServer } from 'node:http';
  const sockets = new Set();
  const server = createServer((request, response) => {
    if (request.url === '/traffic') {
      const bytes = [...sockets].reduce((sum, { bytesWritten }) => sum + bytesWritten, 0);
      return response.end(String(bytes));
    }
    sockets.add(request.socket);
    const path = process.argv[1] + request.url;
    const [start, end] = request.headers.range?.match(/[0-9]+/g).map(Number) ?? [];
    if (end !== undefined) {
      response.writeHead(206, { 'content-range': \`bytes \${start}-\${end}/\${statSync(path).size}\` });
    }
    createReadStream(path, { start, end, highWaterMark: 2 ** 20 }).pipe(response);
  }).listen(0, '127.0.0.1', () => console.log(server.address().port));
  process.stdin.on('end', () => process.exit()).resume();`;

/** In a process of its own, so that its work is not counted as the client's. */
async function serve(site: string): Promise<{ url: string; stop(): void }> {
  const child = spawn(process.execPath, ['--input-type=module', '-e', SERVER, site]);
  const [port] = await once(child.stdout, 'data');
  return { url: `http://127.0.0.1:${Number(port)}`, stop: () => child.stdin.end() };
}

const digestsOf = ({ files }: Release): string[] => files.map(({ sha256 }) => sha256);

function verifying(work: string, count: number, size: number): Case {
  return compare(`verifyRelease, ${work}`, async () => {
    const { site, release } = await publish(fileSet(count, size));
    const paths = release.files.map(({ path }) => join(site, path));
    const hashOnly = async (): Promise<string[]> => {
      const digests: string[] = [];
      for await (const { digest } of hashFiles('sha256', paths)) digests.push(digest);
      return digests;
    };
    return {
      bytes: count * size,
      ours: async () => digestsOf(await verifyRelease(site, trusted)),
      peers: [{ name: 'hashFiles alone', run: hashOnly }],
    };
  });
}

/** What one would write by hand: no signature, no lock and no resuming, but hashed and synced. */
async function plainDownload(url: string, { files }: Release, into: string): Promise<string[]> {
  const digests: string[] = [];
  const waiting = files.entries();
  const runWorker = async (): Promise<void> => {
    for (const [i, { path }] of waiting) {
      const hash = createHash('sha256');
      mkdirSync(dirname(join(into, path)), { recursive: true });
      await pipeline(
        (await fetch(`${url}/${path}`)).body as AsyncIterable<Uint8Array>,
        async function* (chunks: AsyncIterable<Uint8Array>) {
          for await (const chunk of chunks) {
            hash.update(chunk);
            yield chunk;
          }
        },
        createWriteStream(join(into, path), { flush: true }),
      );
      digests[i] = hash.digest('hex');
    }
  };
  await Promise.all(Array.from({ length: PARALLEL_DOWNLOADS }, runWorker));
  return digests;
}

async function inNewDirectory<T>(work: (directory: string) => Promise<T>): Promise<T> {
  const directory = scratchDirectory();
  return work(directory).finally(() => rmSync(directory, { recursive: true }));
}

function downloading(work: string, count: number, size: number): Case {
  return compare(`downloadRelease from loopback, ${work}`, async () => {
    const { site, release } = await publish(fileSet(count, size));
    const { url, stop } = await serve(site);
    return {
      bytes: count * size,
      ours: () => inNewDirectory((into) => downloadRelease(url, into, trusted).then(digestsOf)),
      peers: [
        {
          name: 'fetch, createHash and a synced write',
          run: () => inNewDirectory((into) => plainDownload(url, release, into)),
        },
      ],
      cleanUp: stop,
    };
  });
}

const UPDATE = 'an update of 100 MB with ten changes of 100 kB and one insertion';

/** An install of the old file, and the new one as a release with deltas and as one without. */
async function prepareUpdate(): Promise<{ installed: string; indexed: string; plain: string }> {
  const release = async (version: string, file: Buffer, deltas: boolean): Promise<string> => {
    const site = scratchDirectory();
    writeFileSync(join(site, 'app.bin'), file);
    await createRelease(site, { key: privateKey, product: 'app', version, deltas });
    return site;
  };
  const file = randomBytes(100e6);
  const installed = scratchDirectory();
  const { url, stop } = await serve(await release('1.0.0', file, true));
  await downloadRelease(url, installed, trusted).finally(stop);
  for (let i = 0; i < 10; i++) randomBytes(100e3).copy(file, i * 9e6 + randomInt(8e6));
  const changed = Buffer.concat([file.subarray(0, 95e6), randomBytes(100e3), file.subarray(95e6)]);
  const indexed = await release('2.0.0', changed, true);
  return { installed, indexed, plain: await release('2.0.0', changed, false) };
}

/** Updates a copy of the install, which is made of hard links, and gives the new file's digest. */
function update(url: string, installed: string): Promise<string | undefined> {
  return inNewDirectory(async (into) => {
    await output('cp', ['-alT', installed, into]);
    const { files, warnings } = await downloadRelease(url, into, trusted);
    if (warnings.length > 0) throw new Error(warnings.join('\n'));
    return files.find(({ path }) => path === 'app.bin')?.sha256;
  });
}

async function updateTraffic(): Promise<number> {
  const { installed, indexed } = await prepareUpdate();
  const { url, stop } = await serve(indexed);
  try {
    await update(url, installed);
    return Number(await (await fetch(`${url}/traffic`)).text()) / 1e6;
  } finally {
    stop();
  }
}

const updating = compare(`downloadRelease from loopback, ${UPDATE}`, async () => {
  const { installed, indexed, plain } = await prepareUpdate();
  const [ours, theirs] = [await serve(indexed), await serve(plain)];
  return {
    bytes: 100e6,
    ours: () => update(ours.url, installed),
    peers: [{ name: 'the same without deltas', run: () => update(theirs.url, installed) }],
    cleanUp() {
      ours.stop();
      theirs.stop();
    },
  };
});

const IMPORT = "import { downloadRelease, verifyRelease } from 'hashwright/update';";
const memory = { of: 'added memory', unit: 'MiB' };
const call = (name: string, ...args: unknown[]): string =>
  `await ${name}(...${JSON.stringify(args)});`;

async function downloadMemory(work: (url: string, into: string) => string): Promise<number> {
  const { url, stop } = await serve((await publish(fileSet(1, GiB))).site);
  return inNewDirectory((into) => addedMemory(IMPORT, work(url, into))).finally(stop);
}

export const suite: Suite = {
  title: 'Releases',
  cases: [
    verifying('64 files of 8 MiB', 64, 8 * MiB),
    verifying('20,000 files of 4 KiB', 20_000, 4 * KiB),
    downloading('one file of 128 MiB', 1, 128 * MiB),
    downloading('300 files of 16 KiB', 300, 16 * KiB),
    updating,
    ceiling(
      `downloadRelease, ${UPDATE}`,
      { of: 'bytes sent, with the index and headers', unit: 'MB', atMost: 3 },
      updateTraffic,
    ),
    ceiling('verifyRelease, 1 GiB', { ...memory, atMost: 64 }, async () =>
      addedMemory(IMPORT, call('verifyRelease', (await publish(fileSet(1, GiB))).site, trusted)),
    ),
    ceiling('downloadRelease, 1 GiB', memory, () =>
      downloadMemory((url, into) => call('downloadRelease', url, into, trusted)),
    ),
    ceiling("Node's fetch alone, 1 GiB thrown away", memory, () =>
      downloadMemory(
        (url) => `for await (const _ of (await fetch('${url}/0000/0000000.bin')).body);`,
      ),
    ),
  ],
};
