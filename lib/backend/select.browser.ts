import type { Backend, BackendInfo } from './backend.js';
import { completeBackend } from './complete.js';
import { jsBasics } from './js/index.js';

export const active: Backend = completeBackend(jsBasics);

export const hasOpenSsl: boolean = false;

export function isFips(): boolean {
  return false;
}

export function describeBackend(): BackendInfo {
  const reason = 'this is the browser entry point, which uses neither the addon nor node:crypto';
  return {
    name: 'js',
    reason,
    openssl: false,
    fips: false,
    threads: 1,
    cpuFeatures: [],
    kernels: {},
  };
}
