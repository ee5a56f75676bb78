import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { HashwrightError } from '../../core/errors.js';

export function canPrompt(): boolean {
  return process.stdin.isTTY === true;
}

/** Asks each question on the terminal, without showing what is typed. */
export async function promptHidden(...questions: string[]): Promise<string[]> {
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
    reader.close();
  }
  return answers;
}
