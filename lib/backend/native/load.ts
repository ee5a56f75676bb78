import type { Binding, Setup } from '../../../binding.js';
import { algorithms } from '../../core/algorithms.js';
import { HashwrightError } from '../../core/errors.js';
import lazy from '../lazy.cjs';
import { mayReadAll } from '../permission.js';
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

function usesGlibc(): boolean {
  // Without this, the report looks up the name of every open socket's peer.
  const report = process.report as NodeJS.ProcessReport & { excludeNetwork?: boolean | undefined };
  const { excludeNetwork = false } = report;
  report.excludeNetwork = true;
  try {
    return 'glibcVersionRuntime' in (report.getReport() as { header: object }).header;
  } finally {
    report.excludeNetwork = excludeNetwork;
  }
}

/** node-gyp-build looks for /etc/alpine-release unless LIBC is set, which permissions may forbid. */
function findPrebuild(): string {
  if (process.platform !== 'linux' || mayReadAll() || process.env.LIBC) return lazy.findPrebuild();
  process.env.LIBC = usesGlibc() ? 'glibc' : 'musl';
  try {
    return lazy.findPrebuild();
  } finally {
    delete process.env.LIBC;
  }
}

/** Loads and tests the addon, or throws an error whose message is the reason. */
export function loadAddon(): Addon {
  const path = attempt('no prebuild was found', findPrebuild);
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
