import { expect } from 'vitest';
import { install, mustRun, tryOut } from '../support/install.js';
import { itWith } from '../support/needs.js';
import { workTreeUrl } from './git.js';

itWith({ programs: ['git', 'cmake', 'g++'] }, 'an install from a git URL is native', () => {
  // npm builds in its cache. With paths relative to that, ccache finds this checkout's objects.
  const env = { CCACHE_BASEDIR: mustRun('npm', ['config', 'get', 'cache']).trim() };
  expect(tryOut(install('npm', ['install', workTreeUrl()], { env })).name).toBe('native');
});
