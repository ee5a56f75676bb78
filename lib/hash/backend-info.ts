import { describeBackend } from '#backend';
import type { BackendInfo } from '../backend/backend.js';

/** Which back end is in use and why, with the CPU features and kernels. */
export function backend(): BackendInfo {
  return describeBackend();
}
