import { execFile } from 'node:child_process';
import { createCipheriv, createHash, generateKeyPairSync, sign } from 'node:crypto';
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { createRelease } from 'hashwright/update';
import { scratch } from '../../support/data.js';
import { isWindows } from '../../support/needs.js';

export const MANIFEST = 'hashwright-release.json';
export const SIGNATURES = 'hashwright-release.sig';
export const INDEX = 'hashwright-release.chunks';
export const OWN = '.hashwright-install';
export const CONTEXT = 'hashwright release manifest v1\n';

export const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/** Bytes without a pattern, which are the same in every run. */
export const noise = (size, seed = '') =>
  createCipheriv(
    'aes-256-ctr',
    createHash('sha256').update(seed).digest(),
    Buffer.alloc(16),
  ).update(Buffer.alloc(size));

export function keyPair(type = 'ed25519', options = {}) {
  const pair = generateKeyPairSync(type, options);
  return {
    ...pair,
    pem: pair.publicKey.export({ type: 'spki', format: 'pem' }),
    privatePem: pair.privateKey.export({ type: 'pkcs8', format: 'pem' }),
    fingerprint: `sha256:${sha256(pair.publicKey.export({ type: 'spki', format: 'der' }))}`,
  };
}

export const publisher = keyPair();
export const trusted = { key: publisher.pem, product: 'app' };
export const signing = { key: publisher.privateKey, product: 'app', version: '1.0.0' };

export function addLinks(directory, links) {
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    symlinkSync(target, join(directory, path));
  }
  return directory;
}

/** A directory with a signed release of these files, and of `links` as `{ path: target }`. */
export async function publish(version, files, { links = {}, ...options } = {}) {
  const directory = addLinks(scratch(files), links);
  await createRelease(directory, { ...signing, version, ...options });
  return directory;
}

export const entry = (path, content = '') => ({
  path,
  size: Buffer.byteLength(content),
  sha256: sha256(content),
  executable: false,
});

/** Signs any manifest as the format's specification says, with none of the package's code. */
export function signByHand(directory, fields, context = CONTEXT) {
  const usual = {
    formatVersion: 1,
    product: 'app',
    version: '1.0.0',
    expires: '2999-01-01T00:00:00Z',
    files: [entry('a')],
  };
  const text = typeof fields === 'string' ? fields : JSON.stringify({ ...usual, ...fields });
  const signature = sign(null, Buffer.from(context + text), publisher.privateKey);
  const signatures = [{ key: publisher.fingerprint, signature: signature.toString('base64') }];
  writeFileSync(join(directory, MANIFEST), text);
  writeFileSync(join(directory, SIGNATURES), JSON.stringify({ formatVersion: 1, signatures }));
  return directory;
}

export function editJson(path, change) {
  const value = JSON.parse(readFileSync(path, 'utf8'));
  change(value);
  writeFileSync(path, JSON.stringify(value));
}

/** Everything under a directory, as `{ path: digest, link target or 'folder' }`. */
export function snapshot(directory, prefix = '', found = {}) {
  for (const name of readdirSync(join(directory, prefix))) {
    const path = join(directory, prefix, name);
    const status = lstatSync(path);
    if (status.isSymbolicLink()) found[prefix + name] = `-> ${readlinkSync(path)}`;
    else if (status.isFile()) found[prefix + name] = sha256(readFileSync(path));
    else
      snapshot(directory, `${prefix}${name}/`, Object.assign(found, { [prefix + name]: 'folder' }));
  }
  return found;
}

export const newDirectory = () => join(scratch(), 'app');

/** What `current` names: as a link, or on Windows as a pointer file. */
export function currentTarget(directory) {
  const path = join(directory, 'current');
  return isWindows ? readFileSync(path, 'utf8').trimEnd() : readlinkSync(path);
}

export const current = (directory) => snapshot(join(directory, currentTarget(directory)));
export const releasesIn = (directory) => readdirSync(join(directory, 'releases')).sort();

/** The command would send its requests to the machine's own proxies. */
const NO_PROXIES = Object.fromEntries(
  Object.keys(process.env).flatMap((name) => (/proxy/i.test(name) ? [[name, undefined]] : [])),
);

/** Runs a program while our own servers go on answering. */
export function runAsync(program, args, { env, ...options } = {}) {
  const clean = { ...process.env, ...NO_PROXIES, NODE_EXTRA_CA_CERTS: undefined, ...env };
  return new Promise((resolve) => {
    execFile(program, args, { env: clean, ...options }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.signal ?? error.code) : 0, stdout, stderr }),
    );
  });
}
