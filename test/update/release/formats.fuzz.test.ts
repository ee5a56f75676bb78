import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { downloadRelease, rollbackRelease, verifyRelease } from 'hashwright/update';
import { expect, it } from 'vitest';
import { chunksOf, parseIndex } from '../../../dist/update/release/deltas/chunk-index.js';
import { inspect } from '../../../dist/update/release/install/inspect.js';
import { layoutOf } from '../../../dist/update/release/install/layout.js';
import { parseManifest } from '../../../dist/update/release/manifest.js';
import { parseSignatures } from '../../../dist/update/release/signatures.js';
import { seeded } from '../../support/data.js';
import {
  INDEX,
  MANIFEST,
  newDirectory,
  noise,
  OWN,
  publish,
  SIGNATURES,
  trusted,
} from './helpers.js';
import { setUp } from './installs.js';
import { serve } from './server.js';

const files = { a: 'one', 'lib/b': 'two' };
const links = { c: 'lib', 'lib/d': '../c/b' };

/** Up to three splices, or one JSON value replaced by any other. */
function mutationsOf(bytes) {
  const text = bytes.toString('latin1');
  const splice = fc.tuple(
    fc.nat(text.length),
    fc.nat(6),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const spliced = fc
    .array(splice, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce((t, [at, cut, added]) => t.slice(0, at) + added + t.slice(at + cut), text),
    );
  const retyped = fc.tuple(fc.nat(16), fc.jsonValue({ maxDepth: 1 })).map(([index, other]) => {
    let left = index;
    return JSON.stringify(JSON.parse(text), (_, value) => (left-- === 0 ? other : value));
  });
  return fc.oneof(spliced, retyped).map((changed) => Buffer.from(changed, 'latin1'));
}

it.each([
  [MANIFEST, parseManifest],
  [SIGNATURES, parseSignatures],
])('a mutated %s gives a result or one of our errors', async (name, parse) => {
  const original = readFileSync(join(await publish('1.0.0', files, { links }), name));
  const isHandled = (bytes) => {
    try {
      return typeof parse({ bytes, label: name }) === 'object';
    } catch (error) {
      return error instanceof HashwrightError;
    }
  };
  fc.assert(fc.property(mutationsOf(original), isHandled), seeded(1500));
});

it('a mutated install record is refused, or gives the same floor', async () => {
  const [site, directory] = [await serve(await publish('1.0.0', files)), newDirectory()];
  await downloadRelease(site.url, directory, trusted);
  const path = join(directory, OWN, 'state.json');
  const isHandled = (bytes) => {
    writeFileSync(path, bytes);
    return inspect(layoutOf(directory), 'app').then(
      ({ current }) => current.manifest.version === '1.0.0',
      (error) => error instanceof HashwrightError,
    );
  };
  await fc.assert(fc.asyncProperty(mutationsOf(readFileSync(path)), isHandled), seeded(150));
});

it('a mutated record of versions is refused, or lets a fetch go on', async () => {
  const { directory, fetch, at } = await setUp('1.0.0', '2.0.0');
  await rollbackRelease(directory, trusted);
  const path = at(`${OWN}/versions.json`);
  const isHandled = (bytes) => {
    writeFileSync(path, bytes);
    return fetch({ check: true }).then(
      ({ previousVersion }) => previousVersion === '1.0.0',
      (error) => error instanceof HashwrightError,
    );
  };
  await fc.assert(fc.asyncProperty(mutationsOf(readFileSync(path)), isHandled), seeded(100));
});

it('a mutated index of chunks is named as bad, or adds up to the file', async () => {
  const directory = await publish('1.0.0', { large: noise(300_000) }, { deltas: true });
  const { files } = await verifyRelease(directory, trusted);
  const original = readFileSync(join(directory, INDEX));
  const edit = fc.tuple(fc.nat(original.length - 1), fc.nat(255));
  const check = (edits, cut) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of edits) bytes[at] = value;
    const index = parseIndex(bytes.subarray(0, cut ?? undefined), files);
    for (const entries of typeof index === 'string' ? [] : index.files.values()) {
      const { offset, size } = [...chunksOf(entries)].at(-1);
      expect(offset + size).toBe(300_000);
    }
  };
  const cuts = fc.option(fc.nat(original.length), { freq: 2 });
  fc.assert(fc.property(fc.array(edit, { maxLength: 3 }), cuts, check), seeded(1500));
});

it.each([MANIFEST, SIGNATURES, 'lib/b'])('no changed bit in %s is accepted', async (name) => {
  const directory = await publish('1.0.0', files);
  const original = readFileSync(join(directory, name));
  const check = async (bit) => {
    const bytes = Buffer.from(original);
    bytes[bit >> 3] ^= 1 << (bit & 7);
    writeFileSync(join(directory, name), bytes);
    await expect(verifyRelease(directory, trusted)).rejects.toThrow(HashwrightError);
  };
  await fc.assert(fc.asyncProperty(fc.nat(original.length * 8 - 1), check), seeded(100));
});
