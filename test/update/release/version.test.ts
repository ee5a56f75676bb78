import fc from 'fast-check';
import semver from 'semver';
import { expect, it } from 'vitest';
import { checkVersion, compareVersions, isVersion } from '../../../dist/update/release/version.js';
import { coded, seeded } from '../../support/data.js';

const word = fc.constantFrom('0', '1', '2', '10', '9', 'a', 'A', 'rc', 'rc1', '-', '1a', '0-', 'b');
const dotted = (mark) =>
  fc.array(word, { maxLength: 3 }).map((words) => (words.length ? mark + words.join('.') : ''));
const version = fc
  .tuple(fc.constantFrom('1.0.0', '1.0.0', '1.9.0', '1.10.0', '0.0.2'), dotted('-'), dotted('+'))
  .map((parts) => parts.join(''));

it('orders versions as the semver package does', () => {
  const agrees = (a, b) => compareVersions(a, b) === semver.compare(a, b);
  fc.assert(fc.property(version, version, agrees), seeded(3000));
});

it('takes the versions that the semver package takes', () => {
  const tail = fc.string({ unit: fc.constantFrom(...'0019.-+aZ_/'), maxLength: 8 });
  const agrees = (text) => isVersion(`1.0${text}`) === (semver.parse(`1.0${text}`) !== null);
  fc.assert(
    fc.property(
      fc.oneof(
        tail,
        tail.map((text) => `.1${text}`),
      ),
      agrees,
    ),
    seeded(3000),
  );
});

it('compares numbers that a double cannot tell apart', () => {
  expect(compareVersions('1.0.9007199254740993', '1.0.9007199254740992')).toBe(1);
  expect(compareVersions('1.0.0-9007199254740992', '1.0.0-9007199254740993')).toBe(-1);
});

it("drops a tag's v, and refuses anything else that is no version", () => {
  expect(checkVersion('version', 'v1.2.3')).toBe('1.2.3');
  for (const text of ['1.2', '1.2.3\n', '../1.2.3', '01.2.3', `1.2.3-${'a'.repeat(200)}`]) {
    expect(() => checkVersion('version', text)).toThrow(coded('INVALID_VALUE', /semantic/));
  }
});
