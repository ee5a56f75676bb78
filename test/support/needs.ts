// What tests need from outside the project. Missing things skip visibly, and fail under .ci/run.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const dataRoot = process.env.HASHWRIGHT_TEST_DATA ?? join(root, '..', 'shared');

/** A path in the test data, such as `dataPath('vectors/hmac')`. */
export const dataPath = (...parts) => join(dataRoot, ...parts);

export function findProgram(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((directory) => join(directory, name))
    .find((path) => existsSync(path));
}

/** `describe`, for tests that need `{ data: ['vectors/hmac'], programs: ['openssl'] }`. */
export function describeWith({ data = [], programs = [] }, title, body) {
  const missingPrograms = programs.filter((name) => !findProgram(name));
  const missing = [...data.filter((path) => !existsSync(dataPath(path))), ...missingPrograms].join(
    ', ',
  );
  if (!missing) return describe(title, body);
  const strict = process.env.HASHWRIGHT_TEST_STRICT;
  it(`${title} (needs ${missing})`, (context) => {
    if (strict === 'programs' ? missingPrograms.length > 0 : strict)
      throw new Error(`missing: ${missing}`);
    context.skip(`missing: ${missing}`);
  });
}
