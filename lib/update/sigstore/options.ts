// Whom a keyless signature must come from.

export interface SigstoreOptions {
  identity?: string | undefined;
}

export const sigstoreOptionNames = ['identity'] as const satisfies (keyof SigstoreOptions)[];

export interface SigstoreTrust {
  identity: string;
}

/** What a keyless signature adds to the result. */
export interface SigstoreSigner {
  identity?: string;
}

/** Undefined if none of these options is given. */
export function resolveSigstore({ identity }: SigstoreOptions): SigstoreTrust | undefined {
  return identity === undefined ? undefined : { identity };
}
