import { codeOf, HashwrightError } from '../../core/errors.js';
import { isWindows } from '../../core/windows-paths.js';
import { invalidKey } from '../../signature/errors.js';
import type { PrivateKey } from '../../signature/keys/key.js';
import { loadPrivateKey } from '../../signature/keys/load.js';
import { byteText, MiB } from '../../update/document.js';
import { findKeyLines, UNTRUSTED, unwrapTauri } from '../../update/formats/minisign-file.js';
import { readDocument } from '../../update/read-document.js';
import { usageError } from '../command.js';
import { askPassphrase, givenPassphrase, type PassphraseFlags } from './passphrase.js';

function load(bytes: Buffer, label: string, passphrase: string | Buffer | undefined): PrivateKey {
  try {
    const text = byteText(bytes);
    const unwrapped = unwrapTauri(text) ?? text;
    if (findKeyLines(unwrapped).length > 0) {
      throw invalidKey('this is a public key, and signing needs the private one');
    }
    if (unwrapped.startsWith(UNTRUSTED)) {
      throw invalidKey(
        "this key is in minisign's or signify's own format; sign with that tool, or make a " +
          "PKCS#8 key with 'hashwright keygen --format minisign'",
      );
    }
    return loadPrivateKey(bytes, { passphrase });
  } catch (error) {
    if (error instanceof HashwrightError) error.message = `${label}: ${error.message}`;
    throw error;
  }
}

/** Reads a private key file once, so that it may be a pipe, and asks for a passphrase if needed. */
export async function readSigningKey(path: string, flags: PassphraseFlags): Promise<PrivateKey> {
  // A system error would quote the whole "path", and so put the key in a log.
  if (/-----BEGIN |^LS0tLS1CRUdJT|\n/.test(path)) {
    const hint = isWindows ? '' : '; a pipe such as <(...) works';
    throw usageError(`--key takes a file's path, not the key itself${hint}`);
  }
  const passphrase = await givenPassphrase(flags);
  const { bytes, label } = await readDocument(path, MiB, 'a private key');
  try {
    return load(bytes, label, passphrase);
  } catch (error) {
    if (codeOf(error) !== 'ERR_HASHWRIGHT_PASSPHRASE_NEEDED') throw error;
    return load(bytes, label, await askPassphrase(path));
  } finally {
    bytes.fill(0);
  }
}
