// Steps in before every call that changes the disk. As a preload, it kills the process at KILL_AT.
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

const handle = await fs.open(process.execPath);
const handleMethods = Object.getPrototypeOf(handle);
await handle.close();

const changing = [
  [fs, ['mkdir', 'open', 'rename', 'rm', 'rmdir', 'symlink', 'unlink', 'writeFile']],
  [handleMethods, ['sync', 'truncate', 'writeFile', 'writev']],
];

/** `before(name, args)` may throw, to fail the call. Gives a function that undoes this. */
export function interceptChanges(before) {
  const undo = changing.flatMap(([owner, names]) =>
    names.map((name) => {
      const original = owner[name];
      owner[name] = async function (...args) {
        if (name !== 'open' || (args[1] ?? 'r') !== 'r') before(name, args, this);
        return original.apply(this, args);
      };
      return () => Object.assign(owner, { [name]: original });
    }),
  );
  syncBuiltinESMExports();
  return () => {
    for (const restore of undo) restore();
    syncBuiltinESMExports();
  };
}

/** Makes every sync do nothing. Gives a function that undoes this. */
export function skipSyncs() {
  const { sync } = handleMethods;
  handleMethods.sync = async () => {};
  return () => void Object.assign(handleMethods, { sync });
}

if (process.env.KILL_AT !== undefined) {
  skipSyncs();
  let left = Number(process.env.KILL_AT);
  interceptChanges((name) => {
    // To a process that is killed, a sync changes nothing.
    if (name !== 'sync' && left-- === 0) process.kill(process.pid, 'SIGKILL');
  });
}
