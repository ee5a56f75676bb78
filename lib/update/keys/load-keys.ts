// Trusted keys on Node, which adds key files and OpenPGP to what every host reads.
import { type Path, toFilePath } from '../../core/paths.js';
import { keyMismatch } from '../../signature/errors.js';
import type { KeyInput, KeyMaterial } from '../../signature/keys/load.js';
import { type Document, MAX_KEY_FILE_SIZE } from '../document.js';
import type { SignatureFormat } from '../formats/format.js';
import { readKeyFile } from '../openpgp/key-file.js';
import { readDocument } from '../read-document.js';
import { loadKeyInputs } from './key-inputs.js';
import { parsePlainKeys, refuseMixedKinds } from './parse-keys.js';
import type { TrustedKey } from './trusted-key.js';

/**
 * A key's contents, a loaded key, or the path of a key file. A string is a path unless it has the
 * form of a key. Bytes and `{ path }` leave no doubt. An object can name a format for its key alone.
 */
export type TrustedKeyInput =
  | KeyInput
  | URL
  | { key: KeyMaterial | URL; format?: SignatureFormat | undefined }
  | { path: Path; format?: SignatureFormat | undefined };

export interface KeyLoadOptions {
  /** For the keys that do not name their own. */
  format?: SignatureFormat | undefined;
  signal?: AbortSignal | undefined;
}

function parseKeys({ bytes, label }: Document, format?: SignatureFormat): TrustedKey[] {
  const openpgp = readKeyFile(bytes);
  if (openpgp === undefined) return parsePlainKeys(bytes, format);
  const { blocks, text } = openpgp;
  refuseMixedKinds(text, ['OpenPGP']);
  if (format === undefined || format === 'openpgp') return [{ format: 'openpgp', blocks, label }];
  throw keyMismatch(`this is an OpenPGP key, which cannot be used for ${format}; drop --format`);
}

/** Loads one key or an array of them, each bound to one format. The result is never empty. */
export function loadTrustedKeys(
  inputs: TrustedKeyInput | readonly TrustedKeyInput[] | undefined,
  { format, signal }: KeyLoadOptions = {},
): Promise<TrustedKey[]> {
  return loadKeyInputs(inputs, format, {
    parse: parseKeys,
    read: (path) =>
      readDocument(toFilePath(path, 'key'), MAX_KEY_FILE_SIZE, 'a key file', { signal }),
  });
}
