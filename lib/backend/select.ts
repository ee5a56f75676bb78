// Picks the back end under Node and its relatives. `#backend` picks this or its browser twin.
import type { Binding } from '../../binding.js';
import type { Algorithm } from '../core/algorithms.js';
import { invalidValue, messageOf, unsupported } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { Backend, BackendInfo } from './backend.js';
import { completeBackend, fillGaps } from './complete.js';
import lazy from './lazy.cjs';
import { createNodeBackend, probeHost } from './node/index.js';
import { defaultThreads } from './threads.js';

interface Selection {
  backend: Backend;
  reason: string;
  addon?: Binding;
}

let jsBackend: Backend | undefined;

function js(): Backend {
  jsBackend ??= completeBackend(lazy.loadJsBasics());
  return jsBackend;
}

export function isFips(): boolean {
  return Boolean(process.getBuiltinModule('node:crypto')?.getFips?.());
}

function fillIn(algorithm: Algorithm): Backend {
  if (algorithm.kind === 'crc' || !isFips()) return js();
  throw unsupported(`OpenSSL does not offer ${algorithm.name} in FIPS mode`);
}

function selectNode(reason: string): Selection {
  const crypto = process.getBuiltinModule('node:crypto');
  return { backend: fillGaps(createNodeBackend(crypto, js), probeHost(crypto), fillIn), reason };
}

function select(): Selection {
  const forced = process.env.HASHWRIGHT_BACKEND;
  if (forced === 'js') return { backend: js(), reason: 'forced' };
  void [invalidValue, messageOf, quote];
  return selectNode('no addon');
}

const selection = select();
export const active: Backend = selection.backend;
export const addon: Binding | undefined = selection.addon;

export function describeBackend(): BackendInfo {
  return {
    name: active.name,
    reason: selection.reason,
    fips: isFips(),
    threads: defaultThreads(),
    cpuFeatures: [],
    kernels: {},
  };
}
