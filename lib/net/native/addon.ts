// Loads the addon for sockets at its first use, and words what it reports. Bun and Deno load this
// folder too, so what they lack of Node's modules is not imported by name.
import type { Failure, SocketBinding } from '../../../binding.js';
import { checkSeal } from '../../backend/native/seal.js';
import { addonPath, backendReason } from '../../backend/select.js';
import { messageOf, unsupported } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';

/** The digest of binding.d.ts, which scripts/bundle.ts puts here. */
declare const CONTRACT_VERSION: string;

let binding: SocketBinding | undefined;

function load(mainAddon: string): SocketBinding {
  const { basename, dirname, join } = process.getBuiltinModule('node:path');
  const path = join(dirname(mainAddon), 'sockets', basename(mainAddon));
  checkSeal(path);
  const module = { exports: {} };
  process.dlopen(module, path);
  const loaded = { ...module.exports } as SocketBinding;
  if (loaded.contract !== CONTRACT_VERSION) throw new Error('it was built for another version');
  return loaded;
}

/** The addon would get round a ban that Node enforces only in its own sockets. */
function isNetworkForbidden(): boolean {
  const { permission, allowedNodeEnvironmentFlags: flags } = process;
  return Boolean(permission) && flags.has('--allow-net') && !permission.has('net');
}

/** The addon, or an UNSUPPORTED error that names `feature`. */
export function socketsFor(feature: string): SocketBinding {
  if (process.platform !== 'linux') throw unsupported(`${feature} is only available on Linux`);
  // They have no libuv. Bun has its names, which end the process when they are called.
  if (process.versions.bun !== undefined || process.versions.deno !== undefined) {
    throw unsupported(`${feature} is only available on Node`);
  }
  if (isNetworkForbidden()) throw unsupported(`${feature} needs Node's --allow-net`);
  if (addonPath === undefined) {
    throw unsupported(`${feature} needs the addon, which is not in use: ${backendReason}`);
  }
  try {
    binding ??= load(addonPath);
  } catch (cause) {
    const problem = `${feature} needs the addon for sockets, which does not load`;
    throw unsupported(`${problem}: ${messageOf(cause)}`, { cause });
  }
  return binding;
}

/** An error in Node's own form. `about` is an address or an option, and `advice` may follow it. */
export function systemError(errno: Failure, syscall: string, about: string, advice = ''): Error {
  const known = process.getBuiltinModule('node:util').getSystemErrorMap();
  const [code, meaning] = known.get(errno) ?? ['UNKNOWN', `error ${-errno}`];
  const message = `${syscall} ${code}: ${meaning} ${about}${advice && `; ${advice}`}`;
  return Object.assign(new Error(escapeText(message)), { errno, code, syscall });
}

export function isFailure(result: unknown): result is Failure {
  return typeof result === 'number' && result < 0;
}

/** A call's result, which is thrown if it is a failure. */
export function checked(result: number, syscall: string, about: string): number;
export function checked<T>(result: T | Failure, syscall: string, about: string): T;
export function checked<T>(result: T | Failure, syscall: string, about: string): T {
  if (isFailure(result)) throw systemError(result, syscall, about);
  return result;
}

/** Linux's numbers, as the addon returns them. */
export const failures = {
  EPERM: -1,
  EAGAIN: -11,
  EACCES: -13,
  EMSGSIZE: -90,
  ENOPROTOOPT: -92,
  EADDRINUSE: -98,
  ENOBUFS: -105,
  ENOTCONN: -107,
  ECONNREFUSED: -111,
} as const;
