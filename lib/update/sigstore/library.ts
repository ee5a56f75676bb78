// Loads Sigstore's packages, which are optional peers.
import { codeOf, HashwrightError } from '../../core/errors.js';

export interface Library {
  verify: typeof import('@sigstore/verify');
  bundle: typeof import('@sigstore/bundle');
}

const ALWAYS_NEEDED = '@sigstore/verify @sigstore/bundle';

/** `needed` is all that this call takes, so that one install is enough. */
async function importPeer<T>(name: string, load: () => Promise<T>, needed: string): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (codeOf(cause)?.endsWith('MODULE_NOT_FOUND')) {
      throw new HashwrightError(
        'ERR_HASHWRIGHT_MISSING_DEPENDENCY',
        `verifying keyless signatures needs the ${name} package; ` +
          `install it with: npm install ${needed}`,
        { cause },
      );
    }
    const { default: requireFromHost } = await import('../../core/require-host.cjs');
    const loaded = requireFromHost(name, cause, 'host');
    if ('error' in loaded) throw cause;
    return loaded.library as T;
  }
}

export async function loadLibrary(willFetchRoot: boolean): Promise<Library> {
  const needed = willFetchRoot ? `${ALWAYS_NEEDED} @sigstore/tuf` : ALWAYS_NEEDED;
  return {
    verify: await importPeer('@sigstore/verify', () => import('@sigstore/verify'), needed),
    bundle: await importPeer('@sigstore/bundle', () => import('@sigstore/bundle'), needed),
  };
}

export function loadTuf(): Promise<typeof import('@sigstore/tuf')> {
  const needed = '@sigstore/tuf, or pass --trusted-root (trustedRoot)';
  return importPeer('@sigstore/tuf', () => import('@sigstore/tuf'), needed);
}
