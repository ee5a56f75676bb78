import type { Binding, Setup } from '../../../binding.js';
import { algorithms } from '../../core/algorithms.js';
import { HashwrightError, messageOf } from '../../core/errors.js';
import lazy from '../lazy.cjs';
import { checkSeal } from './seal.js';

/** The digest of binding.d.ts, which scripts/bundle.ts puts here. */
declare const CONTRACT_VERSION: string;

const CRC32_OF_ABC = 0x352441c2;
const SHA256_OF_ABC = 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad';

export interface Addon extends Setup {
  binding: Binding;
  path: string;
}

function attempt<T>(failure: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new Error(`${failure}: ${cause.split('\n')[0]?.trim()}`);
  }
}

function start(binding: Binding): Setup {
  const names = algorithms.map(({ name }) => name);
  const setup = binding.configure(
    CONTRACT_VERSION,
    names,
    (code, message) => new HashwrightError(code, message),
  );
  if (binding.crc32(names.indexOf('crc32'), 'abc', 0) !== CRC32_OF_ABC) {
    throw new Error('it gave a wrong CRC-32');
  }
  // Our own SHA-256 checks itself at its first use. Its kernels are then timed as well, which is
  // better left until the host has finished starting.
  const sha256 = names.indexOf('sha256');
  if (
    setup.hasOpenSsl &&
    setup.available[sha256] &&
    binding.hash(sha256, 'abc', 1) !== SHA256_OF_ABC
  ) {
    throw new Error('it gave a wrong SHA-256 digest');
  }
  return setup;
}

/**
 * A development build, or else this platform's prebuilds. Nothing outside the package is looked at,
 * since a permission model may forbid that.
 */
function findBinaries(): string[] {
  const { existsSync, readdirSync } = process.getBuiltinModule('node:fs');
  const { join, resolve } = process.getBuiltinModule('node:path');
  const root = resolve(process.env.HASHWRIGHT_PREBUILD || lazy.packageRoot());
  const prebuilds = join(root, 'prebuilds', `${process.platform}-${process.arch}`);
  for (const folder of [join(root, 'build/Release'), join(root, 'build/Debug'), prebuilds]) {
    const names = existsSync(folder) ? readdirSync(folder) : [];
    const binaries = names.filter((name) => name.endsWith('.node')).sort();
    if (binaries.length > 0) return binaries.map((name) => join(folder, name));
  }
  throw new Error(`there is none in ${prebuilds}`);
}

function loadBinary(path: string): Addon {
  attempt(`the addon at ${path} is damaged`, () => checkSeal(path));
  const binding = attempt(`the addon at ${path} does not load`, () => {
    const module = { exports: {} };
    process.dlopen(module, path);
    // N-API leaves the exports as a dictionary, which every call would have to search.
    return { ...module.exports } as Binding;
  });
  const setup = attempt(`the addon at ${path} failed its self-test`, () => start(binding));
  return { ...setup, binding, path };
}

/** Loads and tests the addon, or throws an error whose message is the reason. */
export function loadAddon(): Addon {
  const reasons: string[] = [];
  // Linux may have one for glibc and one for musl, and the system's loader refuses the wrong one.
  for (const path of attempt('no prebuild was found', findBinaries)) {
    try {
      return loadBinary(path);
    } catch (error) {
      reasons.push(messageOf(error));
    }
  }
  throw new Error(reasons.join('; '));
}
