import { foldSpelling } from '../../checksums/check/spellings.js';
import type { CheckResult, CheckStatus } from '../../checksums/check/verdict.js';
import { lastComponent } from '../../checksums/entry.js';
import { TREE_ADVICE } from '../../checksums/errors.js';
import { escapeName } from '../../checksums/format-line.js';
import { codeOf } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import type { CheckFlags } from '../sum/flags.js';
import { ResultWriter } from '../sum/result-writer.js';
import { describeError } from '../terminal.js';

const verdicts: Record<CheckStatus, string> = {
  ok: 'OK',
  skipped: '',
  mismatch: 'FAILED',
  missing: 'FAILED open or read',
  unreadable: 'FAILED open or read',
  refused: 'FAILED',
  unlisted: 'FAILED not listed',
};

export const plural = (count: number, one: string, many: string): string =>
  `${count} ${count === 1 ? one : many}`;

function textLine({ path, rawPath, matched, status }: CheckResult): string | Buffer {
  // Padding, or the rest of certutil's sentence, is no part of the name.
  const shown = matched !== undefined && path.includes(matched) ? matched : path;
  const name = rawPath ? rawPath.toString('latin1') : shown;
  // As in coreutils, only a newline makes a name escaped here.
  const line = `${name.includes('\n') ? `\\${escapeName(name)}` : name}: ${verdicts[status]}\n`;
  return rawPath ? Buffer.from(line, 'latin1') : line;
}

function isInOtherFolder({ path, matched }: CheckResult): boolean {
  if (matched === undefined || lastComponent(path) !== lastComponent(matched)) return false;
  return foldSpelling(path) !== foldSpelling(matched);
}

function jsonLine({ rawPath, rawMovedTo, error, ...result }: CheckResult): string {
  const failure = error && { code: codeOf(error), message: describeError(error, false) };
  const raw = { rawPath: rawPath?.toString('base64'), rawMovedTo: rawMovedTo?.toString('base64') };
  return `${JSON.stringify({ version: 1, ...result, ...raw, error: failure })}\n`;
}

/** Prints what `check` finds, and remembers whether anything failed. */
export class Reporter {
  readonly writer = new ResultWriter();
  readonly #flags: CheckFlags;
  #failed = false;
  #verified = false;
  #counts: Partial<Record<CheckStatus, number>> = {};
  readonly #said = new Set<string>();
  readonly #explained = new WeakSet<Error>();
  #foreign: { count: number; example: string } | undefined;
  #respelled: { count: number; example: string } | undefined;

  constructor(flags: CheckFlags) {
    this.#flags = flags;
  }

  get passed(): boolean {
    return this.#verified && !this.#failed;
  }

  /** A cause of failure. Like those of coreutils, these show even with --status. */
  fail(message: string): Promise<void> {
    this.#failed = true;
    return this.writer.note(message);
  }

  async remark(message: string): Promise<void> {
    if (!this.#flags.status) await this.writer.note(message);
  }

  result(result: CheckResult): Promise<void> | undefined {
    const { path, status, foreignPath, matched, error, detail } = result;
    if (status === 'ok') this.#verified = true;
    else if (status === 'skipped') return undefined;
    else {
      this.#failed = true;
      this.#counts[status] = (this.#counts[status] ?? 0) + 1;
    }
    if (foreignPath !== undefined || isInOtherFolder(result)) {
      const [listed, found] = foreignPath ? [foreignPath, path] : [path, matched as string];
      this.#foreign ??= { count: 0, example: `${quote(listed)} as ${quote(found)}` };
      this.#foreign.count++;
    } else if (matched !== undefined) {
      this.#respelled ??= { count: 0, example: `${quote(path)} as ${quote(matched)}` };
      this.#respelled.count++;
    }
    if (error || detail) return this.#explain(result).then(() => this.#print(result));
    return this.#print(result);
  }

  /** The closing remarks on one list. */
  async summarize(): Promise<void> {
    const { missing = 0, unreadable = 0, mismatch = 0, refused = 0, unlisted = 0 } = this.#counts;
    const warn = async (count: number, one: string, many: string, rest: string): Promise<void> => {
      if (count > 0) await this.remark(`WARNING: ${plural(count, one, many)} ${rest}`);
    };
    if (this.#foreign) {
      const { count, example } = this.#foreign;
      await this.remark(
        `${plural(count, 'path', 'paths')} from another machine matched by file name alone (the last component): ${example}`,
      );
    }
    if (this.#respelled) {
      const { count, example } = this.#respelled;
      await this.remark(
        `${plural(count, 'name', 'names')} matched under another spelling: ${example}`,
      );
    }
    await warn(missing + unreadable, 'listed file', 'listed files', 'could not be read');
    await warn(refused, 'entry was', 'entries were', 'refused');
    await warn(mismatch, 'computed checksum', 'computed checksums', 'did NOT match');
    await warn(unlisted, 'file is', 'files are', 'not listed');
    this.#counts = {};
    this.#foreign = this.#respelled = undefined;
    this.#said.clear();
  }

  async #explain({ path, line, status, error, detail, movedTo }: CheckResult): Promise<void> {
    const cause = error ? describeError(error, false) : (detail as string);
    const place = line === undefined || /^lines? \d/.test(cause) ? '' : ` (line ${line})`;
    if (error) {
      // Both entries of a contradiction carry the same error.
      if (this.#explained.has(error) && place === '') return;
      this.#explained.add(error);
      await this.fail(`${path}: ${cause}${status === 'refused' ? place : ''}`);
      if (codeOf(error) === 'EISDIR' && !this.#said.has(TREE_ADVICE)) {
        this.#said.add(TREE_ADVICE);
        await this.remark(`a directory's digest cannot be checked; ${TREE_ADVICE}`);
      }
      if (movedTo !== undefined) await this.remark(`${path}: moved to ${movedTo}`);
    } else if (status !== 'ok' || !this.#flags.quiet) {
      // The doubt about a guessed algorithm is the same for the whole list.
      const isGeneral = cause.includes(' was guessed from ');
      if (isGeneral && this.#said.has(cause)) return;
      if (isGeneral) this.#said.add(cause);
      await this.remark(`${path}: ${cause}${status === 'ok' ? '' : place}`);
    }
  }

  #print(result: CheckResult): Promise<void> | undefined {
    const { status, quiet, json } = this.#flags;
    if (status || (quiet && result.status === 'ok')) return undefined;
    this.writer.write(json ? jsonLine(result) : textLine(result));
    return this.writer.isFull ? this.writer.flush() : undefined;
  }
}
