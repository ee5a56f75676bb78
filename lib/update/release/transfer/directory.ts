// A directory as a source, which answers as a static server would.

import type { Stats } from 'node:fs';
import { constants, type FileHandle, open, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { allocateUnfilled } from '#platform';
import { codeOf, invalidValue } from '../../../core/errors.js';
import { realpath } from '../../../core/file-system.js';
import { hostGlobal } from '../../../core/host.js';
import { MiB } from '../../document.js';
import { labelOf } from '../../read-document.js';
import { releaseError } from '../errors.js';
import { followPointerFile } from '../install/layout.js';
import { toDirectory } from '../options.js';
import { MANIFEST_NAME } from '../paths.js';
import type { Exchange, Guard, Reply } from './reply.js';

/** Undefined if nothing is there, as when a file stands in place of a folder on the way. */
async function find(path: string): Promise<Stats | undefined> {
  try {
    return await stat(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

async function findRoot(given: string): Promise<string> {
  const root = await followPointerFile(given);
  const found = await find(root);
  if (found === undefined) {
    throw releaseError('DOWNLOAD_FAILED', `the directory ${labelOf(root)} does not exist`);
  }
  if (!found.isDirectory()) {
    throw invalidValue(`${labelOf(root)} is neither a directory nor a ${MANIFEST_NAME}`);
  }
  if (await find(join(root, MANIFEST_NAME))) return realpath(root);
  throw releaseError(
    'DOWNLOAD_FAILED',
    `${labelOf(root)} has no ${MANIFEST_NAME}; name the directory that 'hashwright release' ` +
      "signed, or an install's DIR/current",
  );
}

class FileRequest implements Exchange {
  readonly route: string;
  readonly #locate: () => Promise<string>;
  readonly #guard: Guard;
  #file: Promise<FileHandle> | undefined;

  constructor(label: string, locate: () => Promise<string>, guard: Guard) {
    this.route = label;
    this.#locate = locate;
    this.#guard = guard;
  }

  /** `range` is `bytes=A-` or `bytes=A-B`. */
  async send({ range = '' }: Record<string, string>): Promise<Reply> {
    const label = this.route;
    const path = await this.#guard(this.#locate);
    const headers = new (hostGlobal().Headers)();
    const reply = { headers, label, isLocal: true, body: this.#read(path, 0, 0) };
    // Before it is opened, since opening a device may do something.
    const found = await this.#guard(() => find(path));
    if (found === undefined) return { ...reply, status: 404 };
    if (!found.isFile()) {
      throw releaseError('NOT_A_FILE', `${label} is not a regular file; copy the release again`);
    }
    const { size } = found;
    const [, first, last] = /^bytes=(\d+)-(\d+)?$/.exec(range) ?? [];
    const start = Number(first ?? 0);
    const end = last === undefined ? size : Math.min(Number(last) + 1, size);
    if (first !== undefined) {
      headers.set('content-range', `bytes ${start < end ? `${start}-${end - 1}` : '*'}/${size}`);
      if (start >= end) return { ...reply, status: 416 };
    }
    headers.set('content-length', String(end - start));
    const status = first === undefined ? 200 : 206;
    return { ...reply, status, body: this.#read(path, start, end) };
  }

  /** Nothing waits for this, since it waits for a read that may have stalled. */
  close(): void {
    this.#file?.then((file) => file.close()).catch(() => {});
  }

  async *#read(path: string, start: number, end: number): AsyncGenerator<Uint8Array> {
    for (let position = start; position < end; ) {
      const chunk = allocateUnfilled(Math.min(end - position, MiB));
      const { bytesRead } = await this.#guard(async () => {
        // If a pipe has taken the file's place by now, this does not wait for a writer.
        this.#file ??= open(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
        return (await this.#file).read(chunk, 0, chunk.length, position);
      });
      if (bytesRead === 0) return;
      position += bytesRead;
      yield chunk.subarray(0, bytesRead);
    }
  }
}

export class SourceDirectory {
  readonly #given: string;
  /** Resolved once, since it may be the `current` that another fetch switches. */
  #root: Promise<string> | undefined;

  constructor(path: string) {
    const absolute = resolve(toDirectory(path));
    this.#given = basename(absolute) === MANIFEST_NAME ? dirname(absolute) : absolute;
  }

  request(name: string, guard: Guard): Exchange {
    const locate = async (): Promise<string> => {
      this.#root ??= findRoot(this.#given);
      return join(await this.#root, name);
    };
    return new FileRequest(labelOf(join(this.#given, name)), locate, guard);
  }
}
