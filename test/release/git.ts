// The two installs from git are slow, so each has a test file of its own, and they run side by side.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { scratch } from '../support/data.js';
import { mustRun } from '../support/install.js';
import { root } from '../support/needs.js';

/** The URL of a repository of the work tree, so that what is tested is not the last commit. */
export function workTreeUrl() {
  const cwd = scratch();
  const listed = mustRun('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: root,
  });
  for (const name of listed.split('\0').filter((path) => path && existsSync(join(root, path)))) {
    cpSync(join(root, name), join(cwd, name));
  }
  const identity = [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    '-c',
    'commit.gpgsign=false',
  ];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Test']])
    mustRun('git', [...identity, ...args], { cwd });
  return `git+${pathToFileURL(cwd)}`;
}
