// Picks the back end under Node and its relatives. `#backend` picks this or its browser twin.
import type { Binding } from '../../binding.js';
import { type Algorithm, algorithms } from '../core/algorithms.js';
import { invalidValue, messageOf, unsupported } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { Backend, BackendInfo, Derivation } from './backend.js';
import { completeBackend, fillGaps, leaveSinglesToHost, routeDerivation } from './complete.js';
import lazy from './lazy.cjs';
import { createNativeBackend } from './native/index.js';
import { type Addon, loadAddon } from './native/load.js';
import { createFipsDerivation } from './node/derivation.js';
import { createNodeBackend, probeHost } from './node/index.js';
import { defaultThreads } from './threads.js';

interface ChosenBackend {
  backend: Backend;
  reason: string;
  loaded?: Addon;
}

let jsBackend: Backend | undefined;

function js(): Backend {
  jsBackend ??= completeBackend(lazy.loadJsBasics());
  return jsBackend;
}

function fillIn(algorithm: Algorithm): Backend {
  // FIPS mode has no say over checksums that make no claim to security.
  if (!algorithm.forSignedLists || !isFips()) return js();
  throw unsupported(`OpenSSL does not offer ${algorithm.name} in FIPS mode`);
}

/** node:crypto, with JavaScript for what that lacks. */
function createHostBackend(): { host: Backend; hostHas: (algorithm: Algorithm) => boolean } {
  const crypto = process.getBuiltinModule('node:crypto');
  const hostHas = probeHost(crypto);
  return { host: fillGaps(createNodeBackend(crypto, js), hostHas, fillIn), hostHas };
}

function selectHost(reason: string): ChosenBackend {
  return { backend: createHostBackend().host, reason };
}

function loadUsableAddon(): Addon {
  const loaded = loadAddon();
  if (!loaded.hasOpenSsl && hostIsFips()) {
    throw new Error('FIPS mode is on, and the addon cannot reach the OpenSSL that enforces it');
  }
  return loaded;
}

function selectAddon(required: boolean): ChosenBackend {
  let loaded: Addon;
  try {
    loaded = loadUsableAddon();
  } catch (cause) {
    if (!required) return selectHost(messageOf(cause));
    throw unsupported(`HASHWRIGHT_BACKEND is native, but ${messageOf(cause)}`, { cause });
  }
  if (loaded.kernelError !== '') throw unsupported(loaded.kernelError);
  const { available } = loaded;
  const native = createNativeBackend(loaded, js);
  const has = ({ id }: Algorithm): boolean => available[id] === true;
  const reason = `the addon at ${loaded.path} passed its self-test`;
  if (loaded.hasOpenSsl) {
    const backend = available.every(Boolean) ? native : fillGaps(native, has, fillIn);
    return { backend, loaded, reason };
  }
  const { host, hostHas } = createHostBackend();
  return {
    backend: fillGaps(leaveSinglesToHost(native, host, hostHas), has, () => host),
    loaded,
    reason: `${reason}, and works beside node:crypto, since it found no OpenSSL 3 in this host`,
  };
}

function select(forced: string | undefined): ChosenBackend {
  const reason = `HASHWRIGHT_BACKEND is ${forced}`;
  if (!forced || forced === 'native') return selectAddon(forced === 'native');
  if (forced === 'node') return selectHost(reason);
  if (forced !== 'js') {
    throw invalidValue(`HASHWRIGHT_BACKEND must be native, node or js, but is ${quote(forced)}`);
  }
  if (hostIsFips()) throw unsupported(`${reason}, but FIPS mode allows only OpenSSL's digests`);
  return { backend: js(), reason };
}

function hostIsFips(): boolean {
  return Boolean(process.getBuiltinModule('node:crypto').getFips?.());
}

const { backend, reason, loaded } = select(process.env.HASHWRIGHT_BACKEND);

let fipsDerivation: Derivation | undefined;

/** Asks at every call, since a program may switch FIPS mode on at any time. */
function pickDerivation(): Derivation {
  if (!isFips()) return backend;
  fipsDerivation ??= createFipsDerivation(process.getBuiltinModule('node:crypto'));
  return fipsDerivation;
}

export const active: Backend = { ...backend, ...routeDerivation(pickDerivation) };
export const addon: Binding | undefined = loaded?.binding;
export const addonPath: string | undefined = loaded?.path;
/** Why this back end was chosen. */
export const backendReason: string = reason;

/** Whether the addon is loaded, and found OpenSSL in its host. */
export const hasOpenSsl: boolean = loaded?.hasOpenSsl === true;

export function isFips(): boolean {
  return addon !== undefined && hasOpenSsl ? addon.isFips() : hostIsFips();
}

/** Whether the program could switch FIPS mode on, or has. Known only with the addon. */
export const hasFipsProvider: boolean = loaded?.hasFipsProvider === true;

export function nativeHas({ id }: Algorithm): boolean {
  return loaded?.available[id] === true;
}

export function describeBackend(): BackendInfo {
  const kernels = algorithms.flatMap(({ id, name }) => {
    const kernel = addon?.kernelName(id);
    return kernel === undefined ? [] : [[name, kernel]];
  });
  return {
    name: active.name,
    reason,
    openssl: hasOpenSsl,
    fips: isFips(),
    threads: addon === undefined ? 1 : defaultThreads(),
    cpuFeatures: [...(addon?.cpuFeatures() ?? [])],
    kernels: Object.fromEntries(kernels),
  };
}
