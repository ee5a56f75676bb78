import type { ChildProcess } from 'node:child_process';
import type { FileHandle } from 'node:fs/promises';
import { Socket } from 'node:net';
import { Duplex, finished, Readable, Writable } from 'node:stream';
import { ReadableStream, WritableStream } from 'node:stream/web';
import { getSystemErrorName } from 'node:util';
import { invalidType, invalidValue } from '../core/errors.js';
import { escapeText } from '../core/escape.js';
import { toFilePath } from '../core/paths.js';
import { isUrl } from '../core/type-checks.js';
import { isPeerGone } from './errors.js';
import { fileStream } from './file-stream.js';
import { ignore } from './waiting.js';

export type Incoming = NodeJS.ReadableStream | ReadableStream;
export type Outgoing = NodeJS.WritableStream | WritableStream;

/** What `Connection.from` wraps. A string or a URL is the path of a file. */
export type Source =
  | Incoming
  | Outgoing
  | { readable?: Incoming | null | undefined; writable?: Outgoing | null | undefined }
  | { stdout: Incoming | null; stdin: Outgoing | null }
  | FileHandle
  | string
  | URL;

export interface Wrapped {
  stream: Duplex;
  /** What errors call it. */
  name: string;
  /** A file is read only on demand, and has no peer to wait for. */
  isFile: boolean;
}

// By shape, since packages bring their own copies of Node's stream classes.
function hasMethods(value: unknown, ...names: string[]): boolean {
  const members = value as Record<string, unknown> | null | undefined;
  return names.every((name) => typeof members?.[name] === 'function');
}

function toReadable(value: unknown): Readable | undefined {
  if (value instanceof ReadableStream) return Readable.fromWeb(value);
  if (!hasMethods(value, 'on', 'read', 'pause', 'destroy')) return undefined;
  if (!(value as Readable).readableEncoding) return value as Readable;
  throw invalidValue('the stream decodes its bytes to text; wrap it without calling setEncoding');
}

function toWritable(value: unknown): Writable | undefined {
  if (value instanceof WritableStream) return Writable.fromWeb(value);
  return hasMethods(value, 'on', 'write', 'end', 'destroy') ? (value as Writable) : undefined;
}

/** What a stream that has failed still holds. Its `data` listeners must be off. */
export function leftoverChunks(stream: Readable): unknown[] {
  const chunks: unknown[] = [];
  while (stream.readableLength > 0) {
    const chunk: unknown = stream.read();
    if (chunk === null) break;
    chunks.push(chunk);
  }
  return chunks;
}

/** Node destroys a child's stdin when it exits, and may call the write that this cuts short done. */
function writeError(output: Writable, error: Error | null | undefined): Error | null | undefined {
  if (!(output instanceof Socket) || !output.destroyed || output.errored) return error;
  return Object.assign(new Error('the pipe closed during a write'), { code: 'EPIPE' });
}

/** One duplex stream that owns both halves. Either may be missing. */
function joinStreams(input: Readable | undefined, output: Writable | undefined): Duplex {
  const sides = { readable: input !== undefined, writable: output !== undefined };
  const joined = new Duplex({
    ...sides,
    read: () => input?.resume(),
    write: (chunk, _encoding, done) =>
      output?.write(chunk, (error) => done(writeError(output, error))),
    // Node destroys a child's stdin when it exits, which leaves nothing to end.
    final: (done) => (output?.writable ? output.end(done) : done()),
    destroy(error, done) {
      input?.destroy();
      output?.destroy();
      done(error);
    },
  });
  // The write that meets a closed peer fails by itself, and the input may have more to give.
  output?.on('error', (error) => (input && isPeerGone(error)) || joined.destroy(error));
  if (input !== undefined) {
    const onData = (chunk: unknown): void => {
      if (!joined.push(chunk)) input.pause();
    };
    input.on('error', ignore).on('data', onData);
    finished(input, { writable: false }, (error) => {
      if (!error) return void joined.push(null);
      for (const chunk of leftoverChunks(input.off('data', onData))) joined.push(chunk);
      joined.destroy(error);
    });
  }
  return joined;
}

function wrapPair(incoming: unknown, outgoing: unknown, source: unknown): Wrapped {
  const [input, output] = [toReadable(incoming), toWritable(outgoing)];
  if ((!input && !output) || (incoming && !input) || (outgoing && !output)) {
    const expected = 'a stream, { readable, writable }, a child process, a FileHandle or a path';
    throw invalidType('source', expected, source);
  }
  return { stream: joinStreams(input, output), name: 'stream', isFile: false };
}

/** For a child whose own error has been emitted already. */
function spawnError({ spawnfile }: ChildProcess, errno: number): Error {
  const [code, syscall] = [getSystemErrorName(errno), `spawn ${spawnfile}`];
  const details = { errno, code, syscall, path: spawnfile };
  return Object.assign(new Error(escapeText(`${syscall} ${code}`)), details);
}

function wrapChild(child: ChildProcess): Wrapped {
  if (child.pid === undefined) {
    // It did not start, and may have no pipes. Every operation waits to hear why.
    const stream = new Duplex({ highWaterMark: 0, read: ignore, write: ignore, final: ignore });
    child.on('error', (error) => stream.destroy(error));
    if ((child.exitCode ?? 0) < 0) stream.destroy(spawnError(child, child.exitCode as number));
    return { stream, name: 'stream', isFile: false };
  }
  const wrapped = wrapPair(child.stdout, child.stdin, child);
  child.on('error', (error) => {
    // A failed `kill` or `send` leaves the pipes working, for a program that listens for it.
    const isFatal = error.name === 'AbortError' || child.listenerCount('error') === 1;
    if (isFatal) wrapped.stream.destroy(error);
  });
  return wrapped;
}

export function wrapSource(source: unknown, flags: string | undefined): Wrapped {
  if (typeof source === 'string' || isUrl(source)) {
    const path = toFilePath(source);
    return { stream: fileStream(path, flags), name: `file:${path}`, isFile: true };
  }
  if (flags !== undefined) throw invalidValue('flags is for a path; this source is open already');
  if (hasMethods(source, 'stat', 'read', 'writeFile')) {
    return { stream: fileStream(source as FileHandle), name: 'file', isFile: true };
  }
  if (hasMethods(source, 'on', 'kill', 'spawn')) return wrapChild(source as ChildProcess);
  const [input, output] = [toReadable(source), toWritable(source)];
  if (input && output) return { stream: source as Duplex, name: 'stream', isFile: false };
  if (input || output) return wrapPair(input, output, source);
  const { readable, writable, stdin, stdout } = (source ?? {}) as Record<string, unknown>;
  if (source === process) return wrapPair(stdin, stdout, source);
  return wrapPair(readable ?? stdout, writable ?? stdin, source);
}

export function isOutgoing(value: unknown): value is Outgoing {
  return value instanceof WritableStream || hasMethods(value, 'write', 'end');
}

/** `stream` as stream code expects to find it, with `unread` in front of what is yet to come. */
export function restoreStream(stream: Duplex, unread: Buffer): Duplex {
  if (stream.readableEnded) {
    // Nothing can be put back into a stream that has announced its end.
    const replay = Readable.from(unread.length > 0 ? [unread] : [], { objectMode: false });
    return joinStreams(replay, stream).on('error', ignore);
  }
  if (unread.length > 0) stream.unshift(unread);
  // Neither flowing nor paused, so that a 'data' listener starts it.
  Reflect.set(stream, 'readableFlowing', null);
  return stream;
}
