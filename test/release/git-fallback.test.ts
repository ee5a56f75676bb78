import { join } from 'node:path';
import { expect } from 'vitest';
import { scratch } from '../support/data.js';
import { install, tryOut } from '../support/install.js';
import { itWith } from '../support/needs.js';
import { workTreeUrl } from './git.js';

itWith({ programs: ['git', 'cmake'] }, 'an install from a git URL works without a compiler', () => {
  const project = install('npm', ['install', workTreeUrl(), '--cache', scratch()], {
    env: { CXX: join(scratch(), 'no-compiler') },
  });
  expect(tryOut(project)).toMatchObject({
    name: 'node',
    reason: expect.stringMatching(/no prebuild/),
  });
});
