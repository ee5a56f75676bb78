// Packs the built package and installs it as a user would.
import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratch } from './data.js';
import { root } from './needs.js';
import { oracle } from './oracle.js';
import { run } from './processes.js';

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

// `npm test` passes on settings that would point a nested npm back at this project.
const npmEnv = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(package|lifecycle|config_(local_)?prefix)/.test(name))
    .map((name) => [name, undefined]),
);

export function mustRun(program, args, { env, ...options } = {}) {
  const result = run(program, args, { timeout: 500_000, env: { ...npmEnv, ...env }, ...options });
  expect(result.status, `${program} ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0);
  return result.stdout;
}

/** Packs a copy, without `prepare`, which would rebuild dist/ under the other tests. */
export function pack() {
  const copy = scratch();
  for (const name of [
    ...manifest.files.filter((entry) => !entry.startsWith('!')),
    'README.md',
    'LICENSE',
  ]) {
    if (existsSync(join(root, name)))
      cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  const scripts = { ...manifest.scripts, prepare: undefined };
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts }));
  const [{ filename, files }] = JSON.parse(mustRun('npm', ['pack', '--json'], { cwd: copy }));
  return { tarball: join(copy, filename), files: files.map(({ path }) => path) };
}

/** An empty project, with one file to hash, into which `program` has installed something. */
export function install(program, args, options = {}) {
  const project = scratch({ 'package.json': '{ "private": true }', 'file.txt': 'abc' });
  mustRun(program, [...args, '--prefer-offline'], {
    cwd: project,
    ...options,
    env: { NODE_EXTRA_CA_CERTS: process.env.HASHWRIGHT_TEST_REGISTRY_CERTS, ...options.env },
  });
  return project;
}

/** A project of its own with the tarball installed. It is a copy of one that each build gets once. */
export function installTarball() {
  const published = manifest.files.flatMap((entry) => {
    const path = join(root, entry);
    if (!statSync(path).isDirectory()) return [path];
    return readdirSync(path, { recursive: true }).map((name) => join(path, name));
  });
  const stamps = [join(root, 'package.json'), ...published].map((path) => statSync(path).ctimeMs);
  const home = join(root, 'build/installed');
  const name = oracle('sha256', stamps.join());
  const options = { recursive: true, verbatimSymlinks: true };
  if (existsSync(join(home, name))) {
    const project = scratch();
    cpSync(join(home, name), project, options);
    return project;
  }
  const project = install('npm', ['install', '--ignore-scripts', '--no-audit', pack().tarball]);
  const unfinished = join(home, `${name}.${process.pid}`);
  cpSync(project, unfinished, options);
  try {
    renameSync(unfinished, join(home, name));
  } catch {
    // Another test file was quicker.
    rmSync(unfinished, { recursive: true });
  }
  for (const old of readdirSync(home).filter((entry) => !entry.startsWith(name))) {
    rmSync(join(home, old), { recursive: true, force: true });
  }
  return project;
}

export function installedPrebuild(project) {
  const folder = join(
    project,
    'node_modules/hashwright/prebuilds',
    `${process.platform}-${process.arch}`,
  );
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.node')),
  );
}

/** Checks that the installed command works, and gives `backend()`. */
export function tryOut(project) {
  const options = { cwd: project, env: { HASHWRIGHT_BACKEND: undefined } };
  const printed = mustRun(
    join(project, 'node_modules/.bin/hashwright'),
    ['sum', 'file.txt'],
    options,
  );
  expect(printed).toBe(`${oracle('sha256', 'abc')}  file.txt\n`);
  return JSON.parse(
    mustRun(process.execPath, ['-p', "JSON.stringify(require('hashwright').backend())"], options),
  );
}
