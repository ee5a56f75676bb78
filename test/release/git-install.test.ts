import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { scratch } from '../support/data.js';
import { install, mustRun, tryOut } from '../support/install.js';
import { describeWith, root } from '../support/needs.js';

describeWith({ programs: ['git', 'cmake', 'g++'] }, 'an install from a git URL', () => {
  let url = '';
  beforeAll(() => {
    // A repository of the work tree, so that what is tested is not the last commit.
    const cwd = scratch();
    const listed = mustRun(
      'git',
      ['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
      { cwd: root },
    );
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
    url = `git+${pathToFileURL(cwd)}`;
  });

  it('is native with a compiler', () => {
    // npm builds in its cache. With paths relative to that, ccache finds this checkout's objects.
    const env = { CCACHE_BASEDIR: mustRun('npm', ['config', 'get', 'cache']).trim() };
    expect(tryOut(install('npm', ['install', url], { env })).name).toBe('native');
  });

  it('falls back without one', () => {
    const project = install('npm', ['install', url, '--cache', scratch()], {
      env: { CXX: join(scratch(), 'no-compiler') },
    });
    expect(tryOut(project)).toMatchObject({
      name: 'node',
      reason: expect.stringMatching(/no prebuild/),
    });
  });
});
