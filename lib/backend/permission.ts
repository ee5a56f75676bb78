// What the host's permission model lets this program read.

interface DenoPermissions {
  querySync(descriptor: { name: 'read' }): { state: string; partial?: boolean };
}

/** Asked anew each time, since a program can give a permission up. */
export function mayReadAll(): boolean {
  if (process.versions.deno === undefined) return process.permission?.has('fs.read') ?? true;
  const { Deno } = globalThis as unknown as { Deno: { permissions: DenoPermissions } };
  const { state, partial } = Deno.permissions.querySync({ name: 'read' });
  return state === 'granted' && partial !== true;
}
