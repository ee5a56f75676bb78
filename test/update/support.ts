import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { scratch } from '../support/data.js';
import { run } from '../support/processes.js';

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const read = (name) => readFileSync(fixture(name));
export const text = (name) => read(name).toString();
export const app = fixture('app.bin');
export const now = new Date('2025-06-01T00:00:00Z');

const frozen = (
  name,
  format,
  { key = `${name}.pub`, signature = `${name}.sig`, ...rest } = {},
) => ({
  name,
  format,
  options: { key: read(key), signature: read(signature), now, ...rest },
});
const wrap = (name) => Buffer.from(read(name).toString('base64'));

/** Signatures of app.bin, each made once by the real tool. */
export const samples = [
  frozen('raw-ed25519', 'raw'),
  frozen('raw-rsa', 'raw'),
  frozen('cosign', 'raw'),
  frozen('minisign', 'minisign'),
  frozen('minisign-legacy', 'minisign-legacy', { key: 'minisign.pub', format: 'minisign-legacy' }),
  {
    name: 'tauri',
    format: 'tauri',
    options: { key: wrap('minisign.pub'), signature: wrap('minisign.sig') },
  },
  frozen('signify', 'signify'),
  frozen('ssh-ed25519', 'ssh'),
  frozen('ssh-ecdsa', 'ssh'),
  frozen('ssh-rsa', 'ssh'),
  frozen('openpgp-ed25519', 'openpgp'),
  frozen('openpgp-rsa', 'openpgp'),
];

export const sample = (name) => samples.find((candidate) => candidate.name === name).options;

/** The path of a new file with this content. */
export const fileWith = (content, name = 'app.bin') => join(scratch({ [name]: content }), name);

export function flipped(bytes, bit) {
  const copy = Buffer.from(bytes);
  copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}

/** A directory in which `sh` runs shell commands that must succeed. */
export function workshop(files, env = {}) {
  const cwd = scratch(files);
  const sh = (script) => {
    const result = run('sh', ['-ec', script], { cwd, env });
    expect(result.status, `${script}\n${result.stderr}`).toBe(0);
    return result.stdout;
  };
  return { cwd, sh, at: (name) => join(cwd, name) };
}
