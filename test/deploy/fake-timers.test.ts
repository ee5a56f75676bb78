import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { installTarball, mustRun } from '../support/install.js';
import { describeWith, findProgram, root } from '../support/needs.js';
import { oracle } from '../support/oracle.js';
import { toolRequire } from './tools.js';

let project = '';

beforeAll(() => {
  project = installTarball();
  cpSync(join(import.meta.dirname, 'fake-timers/work.cjs'), join(project, 'work.cjs'));
});

function expectWork(backend, args, runs = 1) {
  const options = { cwd: project, env: { HASHWRIGHT_BACKEND: backend }, timeout: 80_000 };
  expect(mustRun(process.execPath, args, options).match(/all steps done/g)).toHaveLength(runs);
}

function expectScript(backend, when, fake, nodeStreams = true) {
  const source = `require('./work.cjs')({
    when: '${when}', fake: () => ${fake}, load: (name) => import(name), nodeStreams: ${nodeStreams},
  })`;
  expectWork(backend, ['-e', source]);
}

describeWith({ programs: ['nft'] }, "Sinon's fake timers", () => {
  const install = (options) =>
    `require(${JSON.stringify(toolRequire().resolve('@sinonjs/fake-timers'))}).install(${options})`;

  it.each([
    ['native', 'after'],
    ['node', 'before'],
    ['js', 'after'],
  ])('hold up no work on %s, if installed %s the import', (backend, when) => {
    expectScript(backend, when, install(''), false);
  });

  it.each(['', 'delete globalThis.MessageChannel'])(
    'hold up no batch in the browser entry point, after %j',
    (setup) => {
      const source = `${setup}; ${install('')};
        import('hashwright').then((m) => m.hashManyAsync('md5', ['abc'])).then(console.log)`;
      const printed = mustRun(process.execPath, ['-C', 'browser', '-e', source], { cwd: project });
      expect(printed).toContain(oracle('md5', 'abc'));
    },
  );

  it('hold up no streams or installs, if they leave Node its own queues', () => {
    expectScript('native', 'before', install("{ toNotFake: ['nextTick', 'queueMicrotask'] }"));
  });
});

const cases = [
  ['native', 'before'],
  ['node', 'after'],
];

it.each([...cases, ['js', 'before']])(
  "node:test's fake timers hold up no work on %s, if installed %s the import",
  (backend, when) => expectScript(backend, when, "require('node:test').mock.timers.enable()"),
);

it.each(cases)(
  "Vitest's fake timers hold up no work on %s, if installed %s the import",
  (backend, when) => {
    writeFileSync(
      join(project, 'work.test.mjs'),
      `import { createRequire } from 'node:module';
      const work = createRequire(import.meta.url)('./work.cjs');
      const load = (name) => import(name);
      test('work', () => work({ when: '${when}', fake: () => vi.useFakeTimers(), load }), 50_000);`,
    );
    const vitest = join(root, 'node_modules/vitest/vitest.mjs');
    expectWork(backend, [vitest, 'run', '--globals', 'work.test.mjs']);
  },
);

describeWith({ programs: ['jest29', 'jest30'] }, "Jest's fake timers", () => {
  it.each(['jest29', 'jest30'])('hold up no work under %s, modern or legacy', (program) => {
    const files = [
      ['native', 'before', false, 'node'],
      ['js', 'after', false, 'node'],
      ['node', 'before', true, 'node'],
      ['native', 'after', true, 'node'],
      ['node', 'before', false, 'jsdom'],
    ].map(([backend, when, legacy, environment], i) => {
      // In two pieces, or Vitest would obey it for this file. jsdom has no `fetch`.
      const source = `/** @jest-${'environment'} ${environment} */
        process.env.HASHWRIGHT_BACKEND = '${backend}';
        const fake = () => jest.useFakeTimers({ legacyFakeTimers: ${legacy} });
        const options = { when: '${when}', fake, load: require, nodeStreams: ${environment === 'node'} };
        test('work', () => require('./work.cjs')(options), 50_000);`;
      writeFileSync(join(project, `${i}.spec.js`), source);
      return `${i}.spec.js`;
    });
    const flags = ['--runInBand', '--cacheDirectory=.cache'];
    expectWork(undefined, [findProgram(program), ...flags, ...files], files.length);
  });
});

describe('what tests can fake', () => {
  const names = [
    ...['Timeout', 'Interval', 'Immediate'].flatMap((kind) => [`set${kind}`, `clear${kind}`]),
    ...['queueMicrotask', 'performance', 'scheduler', 'AbortSignal.timeout'],
    ...['process.nextTick', 'process.hrtime'],
  ];
  // Renames real uses of a global only, and not an import, a method or a word in a comment.
  const define = Object.fromEntries(
    names.flatMap((name) => [name, `globalThis.${name}`].map((use) => [use, 'FAKEABLE'])),
  );
  const usesFakeable = (source) =>
    /FAKEABLE|["']node:(timers|perf_hooks)/.test(
      transformSync(source, { loader: 'ts', define }).code,
    );

  it('is used only by the command, and by the two modules that look out for fakes', () => {
    const lib = join(root, 'lib');
    const users = readdirSync(lib, { recursive: true })
      .map((name) => name.replaceAll('\\', '/'))
      .filter((name) => /(?<!\.d)\.c?ts$/.test(name) && !name.startsWith('cli/'))
      .filter((name) => usesFakeable(readFileSync(join(lib, name), 'utf8')));
    expect(users.sort()).toEqual(['core/platform.browser.ts', 'core/timers.ts']);
  });

  it.each([
    'setImmediate(f)',
    'globalThis.setTimeout(f)',
    'process.nextTick(f)',
    'f(performance.now())',
    "import { setTimeout } from 'node:timers/promises'; setTimeout(1)",
  ])('would be noticed in %s', (source) => {
    expect(usesFakeable(source)).toBe(true);
  });
});
