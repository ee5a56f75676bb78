// What tests need from outside the project. Missing things skip visibly, and fail under .ci/run.
// What another system cannot have only ever skips there, and Linux is excused from nothing.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';
import { canMount } from '../../.out/bench/harness/slow-mount.js';
import { findTarget, prebuildPath } from '../../.out/scripts/targets.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const dataRoot = process.env.HASHWRIGHT_TEST_DATA ?? join(root, '..', 'shared');

/** A path in the test data, such as `dataPath('vectors/hmac')`. */
export const dataPath = (...parts) => join(dataRoot, ...parts);

export const isWindows = process.platform === 'win32';
export const isWine = isWindows && 'WINECONFIGDIR' in process.env;

/** Windows wants a privilege for links, and Wine 8 reports success without making one. */
function canLink() {
  const directory = mkdtempSync(join(tmpdir(), 'hashwright-'));
  try {
    symlinkSync('target', join(directory, 'link'));
    return lstatSync(join(directory, 'link')).isSymbolicLink();
  } catch {
    return false;
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** What a test can ask of the system, and whether one that is not Linux has it. */
const features = {
  Linux: () => false,
  'names that are not UTF-8': () => false,
  'POSIX programs': () => !isWindows,
  'POSIX names': () => !isWindows,
  '/dev': () => !isWindows,
  modes: () => !isWindows,
  signals: () => !isWindows,
  links: () => !isWindows || canLink(),
  'more speed than Wine has': () => !isWine,
};

export function systemHas(feature) {
  if (!Object.hasOwn(features, feature)) throw new Error(`unknown feature: ${feature}`);
  return process.platform === 'linux' || features[feature]();
}

export function findProgram(name, accept = (_path) => true) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((directory) => join(directory, name))
    .find((path) => existsSync(path) && accept(path));
}

/** Other programs go by these names too, without the options and output that the tests rely on. */
const kinds = {
  cksum: ['GNU cksum 9', '--version', /GNU coreutils\) (?:9|\d\d)\./],
  openssl: ['OpenSSL 3', 'version', /^OpenSSL [3-9]\./],
  script: ["util-linux's script", '--version', /util-linux/],
  sha256sum: ['GNU sha256sum 9', '--version', /GNU coreutils\) (?:9|\d\d)\./],
};

/** What to install, if the program is absent or of another kind. */
function missingProgram(name) {
  const path = findProgram(name);
  if (path === undefined) return [name];
  if (!Object.hasOwn(kinds, name)) return [];
  const [kind, flag, expected] = kinds[name];
  return expected.test(spawnSync(path, [flag], { encoding: 'utf8' }).stdout ?? '') ? [] : [kind];
}

/** Asks the compiler that CMake would choose. */
function hasHeader(name) {
  const [compiler, ...flags] = `${process.env.CXX || 'c++'} ${process.env.CXXFLAGS ?? ''}`
    .trim()
    .split(/\s+/);
  const input = `#if !__has_include(<${name}>)\n#error\n#endif\n`;
  return spawnSync(compiler, [...flags, '-E', '-x', 'c++', '-'], { input }).status === 0;
}

export function findUninstalled({ programs = [], headers = [] }) {
  return [...programs.flatMap(missingProgram), ...headers.filter((name) => !hasHeader(name))];
}

export const UNSHARE = ['--user', '--map-root-user', '--net'];

const canMakeNetwork = () =>
  spawnSync('unshare', [...UNSHARE, 'ip', 'link', 'set', 'lo', 'up']).status === 0;

/** Lets `define` add its tests if nothing is missing, and else adds one that says what is. */
function defineWith(
  { system = [], data = [], prebuilds = [], fuse = false, network = false, ...tools },
  title,
  define,
) {
  // Git for Windows has such programs, but their paths, pipes and devices are not Node's.
  const implied = tools.programs ? ['POSIX programs'] : [];
  const lacking = [...system, ...implied].filter((feature) => !systemHas(feature)).join(', ');
  if (lacking) return it(`${title} (needs ${lacking})`, (context) => context.skip(lacking));

  const isBuilt = (name) => existsSync(join(root, prebuildPath(findTarget(name))));
  const uninstalled = [
    ...findUninstalled(tools),
    ...prebuilds.filter((name) => !isBuilt(name)).map((name) => `npm run prebuilds -- ${name}`),
  ];
  const missing = [
    ...data.filter((path) => !existsSync(dataPath(path))),
    ...(fuse && !canMount() ? ['libfuse 3 and the right to mount'] : []),
    ...(network && !canMakeNetwork() ? ['the right to make a network namespace'] : []),
    ...uninstalled,
  ].join(', ');
  if (!missing) return define();
  const strict = process.env.HASHWRIGHT_TEST_STRICT;
  it(`${title} (needs ${missing})`, (context) => {
    if (strict === 'programs' ? uninstalled.length > 0 : strict)
      throw new Error(`missing: ${missing}`);
    context.skip(`missing: ${missing}`);
  });
}

/**
 * `describe`, for `{ system: ['links'], data: ['vectors/hmac'], programs: ['openssl'],
 * headers: ['zlib.h'], prebuilds: ['win32-x64'], fuse: true, network: true }`.
 */
export const describeWith = (needs, title, body) =>
  defineWith(needs, title, () => describe(title, body));

/** The same for one test. */
export const itWith = (needs, title, body) => defineWith(needs, title, () => it(title, body));
