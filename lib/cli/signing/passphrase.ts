// A passphrase is never an argument, since every user of the machine can read those.
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { HashwrightError, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { isWindows } from '../../core/windows-paths.js';
import { byteText, MiB } from '../../update/document.js';
import { readDocument } from '../../update/read-document.js';
import { type FlagValues, usageError } from '../command.js';

function canPrompt(): boolean {
  return process.stdin.isTTY === true;
}

/** Asks each question on the terminal, without showing what is typed. */
async function promptHidden(...questions: string[]): Promise<string[]> {
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  // This turns the echo off, so it must come before the first question.
  const reader = createInterface({
    input: process.stdin,
    output: silence,
    terminal: true,
    historySize: 0,
  });
  const lines = reader[Symbol.asyncIterator]();
  const answers: string[] = [];
  // A Windows console may send Ctrl+C as a signal even now, and must get its echo back.
  const cancel = (): void => reader.close();
  if (isWindows) process.once('SIGINT', cancel);
  try {
    for (const question of questions) {
      process.stderr.write(question);
      const { done, value } = await lines.next();
      process.stderr.write('\n');
      // Ctrl-C and Ctrl-D both close the reader.
      if (done) throw new HashwrightError('ERR_HASHWRIGHT_PASSPHRASE_NEEDED', 'cancelled');
      answers.push(value);
    }
  } finally {
    process.off('SIGINT', cancel);
    reader.close();
  }
  return answers;
}

const PASSPHRASE_VARIABLE = 'HASHWRIGHT_PASSPHRASE';

/** For every command that reads or writes a private key. */
export const passphraseFlags = {
  'passphrase-file': { type: 'string' },
  'passphrase-env': { type: 'string' },
} as const;

export type PassphraseFlags = FlagValues<typeof passphraseFlags>;

async function fromFile(path: string): Promise<Buffer> {
  const { bytes, label } = await readDocument(path, MiB, 'a passphrase');
  const [line] = byteText(bytes).split(/\r?\n/, 1);
  if (!line) throw invalidValue(`the first line of ${label} is empty; put the passphrase there`);
  return Buffer.from(line, 'latin1');
}

function fromVariable(name: string): string {
  const value = process.env[name];
  if (value) return value;
  // Not quoted, since `--passphrase-env "$SECRET"` is an easy slip.
  throw invalidValue('the variable that --passphrase-env names is empty or unset; pass its name');
}

/** From the flags or the environment. Undefined if neither gives one. */
export async function givenPassphrase(
  flags: PassphraseFlags,
): Promise<string | Buffer | undefined> {
  const { 'passphrase-file': file, 'passphrase-env': variable } = flags;
  if (file !== undefined && variable !== undefined) {
    throw usageError('--passphrase-file and --passphrase-env exclude each other');
  }
  if (file !== undefined) return fromFile(file);
  if (variable !== undefined) return fromVariable(variable);
  return process.env[PASSPHRASE_VARIABLE] || undefined;
}

export async function askPassphrase(keyPath: string): Promise<string> {
  if (!canPrompt()) {
    throw new HashwrightError(
      'ERR_HASHWRIGHT_PASSPHRASE_NEEDED',
      `${quote(keyPath)} is encrypted, and there is no terminal to ask for its passphrase; ` +
        `use --passphrase-file, or set ${PASSPHRASE_VARIABLE}`,
    );
  }
  const [passphrase = ''] = await promptHidden(`Passphrase for ${quote(keyPath)}: `);
  return passphrase;
}

/** Undefined if the user wants none, or cannot be asked. */
export async function askNewPassphrase(): Promise<string | undefined> {
  if (!canPrompt()) return undefined;
  const [first, second] = await promptHidden('Passphrase (empty for none): ', 'The same again: ');
  if (first !== second) throw invalidValue('the two passphrases differ, so no key was made');
  return first || undefined;
}
