import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashFiles, hashTree } from 'hashwright';
import { ChecksumsError, checkChecksums, parseChecksums } from 'hashwright/checksums';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { itWith } from '../support/needs.js';
import { collect } from '../support/oracle.js';
import { run } from '../support/processes.js';
import { digestOf, files, gnuLine, lists, sha256 } from './dialects.js';

/** Every result's status, with the error's code, whether or not the check passed. */
async function outcomes(list, options) {
  const { results } = await checkChecksums(list, options).catch((error) => {
    if (!(error instanceof ChecksumsError)) throw error;
    return error;
  });
  return results.map(({ status, error }) =>
    status === 'refused' ? error.code.replace('ERR_HASHWRIGHT_', '') : status,
  );
}

const listOf = (names, content = 'a') => names.map((name) => gnuLine(name, content)).join('');

describe('every dialect', () => {
  const root = scratch(files);
  const changed = Object.entries(files).map(([name, content]) => [
    name,
    scratch({ ...files, [name]: content.replace('f', 'g') }),
  ]);

  it.each(Object.entries(lists))('%s passes, and fails for one changed byte', async (_, list) => {
    const { results } = await checkChecksums(list, { root, exact: true });
    expect(new Set(results.map(({ status }) => status))).toEqual(new Set(['ok']));
    for (const [name, other] of changed) {
      const error = await checkChecksums(list, { root: other }).catch((thrown) => thrown);
      expect(error).toEqual(coded('CHECK_FAILED', /mismatch/));
      const failed = error.results.filter(({ status }) => status !== 'ok');
      expect(
        new Set(failed.map(({ matched, path }) => (matched ?? path).replace('./', ''))),
      ).toEqual(new Set([name]));
    }
  });
});

describe('checkChecksums', () => {
  const root = scratch({ a: 'a', b: 'b', 'sub/c': 'c' });

  it('takes a parsed list, and the results of hashTree', async () => {
    expect(await outcomes(parseChecksums(gnuLine('a', 'a')), { root })).toEqual(['ok']);
    const hashed = [];
    for await (const result of hashTree(['md5', 'sm3'], root)) hashed.push(result);
    expect(await outcomes(hashed)).toEqual(Array(6).fill('ok'));
  });

  it("keeps the list's order across algorithms", async () => {
    const rows = [
      ['md5', 'a'],
      ['sha1', 'b'],
      ['md5', 'gone'],
      ['sha256', 'a'],
      ['sha1', 'sub/c'],
    ];
    const list = rows.map(([algorithm, path]) => ({
      path,
      algorithm,
      digest: digestOf(algorithm, 'a'),
    }));
    expect(await outcomes(list, { root })).toEqual(['ok', 'mismatch', 'missing', 'ok', 'mismatch']);
  });

  it('fails on a stated size that is wrong', async () => {
    await expect(checkChecksums(`SHA256:\n ${sha256('a')} 2 a\n`, { root })).rejects.toThrow(
      /has 1 bytes, but the list says 2/,
    );
  });

  it('names the other algorithms of that length after a guess', async () => {
    const line = `${digestOf('sha3-256', 'a')}  a\n`;
    await expect(checkChecksums(line, { root })).rejects.toThrow(/guessed.*sha3-256/);
    await expect(checkChecksums(line, { root, algorithm: 'sha256' })).rejects.toThrow(/mismatch$/);
  });

  it('never passes with nothing verified', async () => {
    await expect(checkChecksums([])).rejects.toThrow(coded('LIST_EMPTY'));
    await expect(
      checkChecksums(listOf(['x', 'y/z']), { root, ignoreMissing: true }),
    ).rejects.toThrow(coded('NOTHING_VERIFIED'));
    await expect(checkChecksums(listOf(['a']), { root, only: [] })).rejects.toThrow(
      coded('INVALID_VALUE'),
    );
    expect(await outcomes(listOf(['x', 'a', 'sub']), { root, ignoreMissing: true })).toEqual([
      'skipped',
      'ok',
      'unreadable',
    ]);
  });

  it('with only, needs each name to be listed and present', async () => {
    const list = listOf(['./a', 'b', 'gone']) + gnuLine('sub\\c', 'c');
    expect(await outcomes(list, { root, only: ['a', 'sub/c'] })).toEqual(['ok', 'ok']);
    expect(await outcomes(list, { root, only: ['a', 'gone'], ignoreMissing: true })).toEqual([
      'ok',
      'missing',
    ]);
    await expect(checkChecksums(list, { root, only: ['a', 'c'] })).rejects.toThrow(
      coded('NOT_LISTED', /'c'/),
    );
  });

  it('with only, does not check one file in place of another', async () => {
    const twins = scratch({ é: 'a', 'e\u0301': 'other' });
    await expect(checkChecksums(listOf(['é']), { root: twins, only: 'e\u0301' })).rejects.toThrow(
      coded('NOT_LISTED'),
    );
  });

  it('with exact, fails on whatever else is in the tree', async () => {
    const tree = scratch({ a: 'a', SUMS: '', 'sub/.hidden': '' });
    symlinkSync('sub', join(tree, 'link'));
    const { results } = await checkChecksums(listOf(['./a']), {
      root: tree,
      exact: true,
      name: join(tree, 'SUMS'),
    }).catch((error) => error);
    expect(results.map(({ path, status }) => `${path} ${status}`)).toEqual([
      './a ok',
      'sub/.hidden unlisted',
      'link unlisted',
    ]);
  });

  it('reports progress, and stops on a signal', async () => {
    const seen = [];
    await checkChecksums(`${gnuLine('a', 'a')}MD5 (b) = ${digestOf('md5', 'b')}`, {
      root,
      onProgress: (totals) => seen.push(totals),
    });
    expect(seen.at(-1)).toEqual({ bytes: 2, files: 2 });
    await expect(
      checkChecksums(listOf(['a']), { root, signal: AbortSignal.abort(new Error('stop')) }),
    ).rejects.toThrow('stop');
  });

  it('refuses options that would weaken the check unnoticed', async () => {
    await expect(checkChecksums(listOf(['a']), { directory: root })).rejects.toThrow(/use 'root'/);
    for (const misspelt of [{ rootDir: root }, { root, exacts: true }, { root, onyl: 'b' }]) {
      await expect(checkChecksums(listOf(['a']), misspelt)).rejects.toThrow(/unknown option/);
    }
    await expect(checkChecksums(listOf(['a']), { root, exact: 'yes' })).rejects.toThrow(
      coded('INVALID_TYPE'),
    );
    await expect(checkChecksums(listOf(['a']), { root: join(root, 'a') })).rejects.toThrow(
      /not a directory/,
    );
  });
});

describe('a guessed spelling', () => {
  it('loses to the exact name', async () => {
    const root = scratch({ 'd\\f': 'a', 'd/f': 'x', 'e\u0301': 'a', é: 'x', 'g ': 'a', g: 'x' });
    expect(await outcomes(listOf(['d\\f', 'e\u0301', 'g ']), { root })).toEqual(['ok', 'ok', 'ok']);
    expect(await outcomes(listOf(['d\\f', 'e\u0301', 'g '], 'x'), { root })).toEqual([
      'mismatch',
      'mismatch',
      'mismatch',
    ]);
  });

  it('finds each component in its own normal form', async () => {
    const root = scratch({ 'é/u\u0308': 'a' });
    expect((await checkChecksums(listOf(['e\u0301\\ü']), { root })).results[0].matched).toBe(
      'é/u\u0308',
    );
  });

  it('is refused if it fits two files', async () => {
    const root = scratch({ éé: 'a', 'e\u0301e\u0301': 'a' });
    expect(await outcomes(listOf(['ée\u0301']), { root })).toEqual(['AMBIGUOUS_NAME']);
  });

  it('is refused if its file fits two entries', async () => {
    const root = scratch({ 'd/é': 'a', f: 'a' });
    expect(await outcomes(listOf(['d/é', 'd\\é']), { root })).toEqual(['ok', 'AMBIGUOUS_NAME']);
    expect(await outcomes(listOf(['C:\\x\\f', 'C:\\y\\f']), { root })).toEqual([
      'AMBIGUOUS_NAME',
      'AMBIGUOUS_NAME',
    ]);
    expect(await outcomes(listOf(['d\\é', 'd\\é']), { root })).toEqual(['ok', 'ok']);
  });

  it("never opens a Windows tool's absolute path", async () => {
    const root = scratch({ 'C:\\x\\f': 'a', 'C:/x/f': 'a' });
    expect(await outcomes(`SHA256  ${sha256('a')}  C:\\x\\f\n`, { root })).toEqual(['missing']);
  });
});

describe('a root', () => {
  const outer = scratch({ secret: 'a', 'root-2/secret': 'a', 'root/a': 'a', 'root/sub/b': 'a' });
  const root = join(outer, 'root');
  const links = {
    out: '../secret',
    up: '..',
    in: 'sub/b',
    dir: 'sub',
    chain: 'out',
    loop: 'loop',
    broken: 'gone',
    absolute: join(root, 'a'),
    é: '../secret',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  symlinkSync('root', join(outer, 'alias'));

  it.each([
    '../secret',
    '../gone',
    '..',
    'sub/../../secret',
    '../root-2/secret',
    '../root/a',
    '..\\secret',
    join(outer, 'secret'),
    '/gone/too',
    'out',
    'chain',
    'up/secret',
    'up/',
    'up/root/../secret',
    'e\u0301',
  ])('keeps %s out', async (name) => {
    expect(await outcomes(listOf(['a', name]), { root, ignoreMissing: true })).toEqual([
      'ok',
      'OUTSIDE_ROOT',
    ]);
  });

  it('lets through what stays inside, also when it is itself a link', async () => {
    const names = ['in', 'dir/b', 'sub/../a', 'absolute', join(root, 'a'), 'loop', 'broken'];
    for (const given of [root, join(outer, 'alias')]) {
      expect(await outcomes(listOf(names), { root: given })).toEqual([
        'ok',
        'ok',
        'ok',
        'ok',
        'ok',
        'unreadable',
        'missing',
      ]);
    }
  });

  it('keeps names that are not UTF-8', async () => {
    const tree = scratch();
    const raw = (name) => Buffer.from(name, 'latin1');
    mkdirSync(raw(`${tree}/\xff`));
    writeFileSync(raw(`${tree}/\xff/\xfe`), 'a');
    symlinkSync(join(outer, 'secret'), raw(`${tree}/\xff/\xfd`));
    expect(
      await outcomes(raw(listOf(['\xff/\xfe', '\xff/\xfd'])), { root: tree, exact: true }),
    ).toEqual(['ok', 'OUTSIDE_ROOT']);
  });
});

itWith({ programs: ['mkfifo'] }, 'fails on pipes and devices instead of reading them', async () => {
  const pipe = join(scratch(), 'pipe');
  run('mkfifo', [pipe]);
  expect(await outcomes(listOf([pipe, '/dev/zero', '/dev/null'], ''))).toEqual(
    Array(3).fill('NOT_A_FILE'),
  );
});

it('takes no digest of a range for that of its file', async () => {
  const path = join(scratch({ a: 'abc' }), 'a');
  const check = async (range) =>
    checkChecksums(await collect(hashFiles('md5', [{ path, ...range }])), { ioDepth: 1 });
  await expect(check({ start: 1 })).rejects.toThrow(/is of a range/);
  await expect(check({ end: 2 })).rejects.toThrow(/is of a range/);
  expect((await check({ start: 0, end: 4 })).results).toMatchObject([{ status: 'ok' }]);
});
