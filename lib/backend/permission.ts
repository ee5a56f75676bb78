// What the host's permission model lets this program read.

interface DenoPermissions {
  querySync(descriptor: { name: 'read' }): { state: string; partial?: boolean };
}

/** At the root of POSIX's tree, and on no drive of Windows. Only a grant of everything covers it. */
const UNLISTED_PATH = '//\u0001/\u0001';

/** Asked anew each time, since a program can give a permission up. */
export function mayReadAll(): boolean {
  if (process.versions.deno !== undefined) {
    const { Deno } = globalThis as unknown as { Deno: { permissions: DenoPermissions } };
    const { state, partial } = Deno.permissions.querySync({ name: 'read' });
    return state === 'granted' && partial !== true;
  }
  const { permission } = process;
  // Without a path, Node 20 says whether anything at all may be read.
  return !permission || (permission.has('fs.read') && permission.has('fs.read', UNLISTED_PATH));
}

/** A file in which the system describes this process. Nothing is tried where reading is restricted. */
export function readSystemFile(path: string): string | undefined {
  if (!mayReadAll()) return undefined;
  try {
    return process.getBuiltinModule('node:fs').readFileSync(path, 'latin1');
  } catch {
    return undefined;
  }
}
