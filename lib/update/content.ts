// The one pass over the bytes that are verified.
import { allocate, type Bytes } from '#platform';
import type { Progress } from '../backend/backend.js';
import { onAbort, throwIfAborted } from '../core/abort.js';
import { concatBytes } from '../core/bytes.js';
import { ContentDigests, type HashedContent, type WantedDigest } from './content-digests.js';
import type { Document } from './document.js';
import { hasReason } from './errors.js';
import { IDENTIFY_LENGTH, identify } from './identify.js';
import { refuseReleaseContext } from './policy.js';

export interface Content {
  label: string;
  /** Set for a file. */
  path?: string | Bytes;
  isStream?: boolean;
  /** A sentence on why it may differ from what was signed. */
  mismatchHint?: string | undefined;
  /** May be called once only, since the content may come from a pipe. */
  chunks(): AsyncIterable<Bytes> | Iterable<Bytes>;
  /** Its start, or nothing if looking would use that up. With no `size`, it waits for no stream. */
  peek(size?: number): Promise<Bytes>;
}

export interface PassOptions {
  /** Gets each chunk before the verdict. */
  copy?: (chunk: Bytes) => Promise<void>;
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** Takes digests of the content, or its bytes, then gives its verdict by returning or throwing. */
export interface Judge<Verdict> {
  digests?: readonly WantedDigest[];
  /** Keeps no reference to `chunk`. */
  update?(chunk: Bytes): void;
  finish(file: HashedContent): Verdict | Promise<Verdict>;
}

export function memoryContent({ bytes, label }: Document): Content {
  return {
    label,
    chunks: () => [bytes],
    peek: async (size = IDENTIFY_LENGTH) => bytes.subarray(0, size),
  };
}

function explainMismatch(error: unknown, head: Bytes, { label, mismatchHint }: Content): void {
  if (!hasReason(error, 'BAD_SIGNATURE') && !hasReason(error, 'DIGEST_MISMATCH')) return;
  const kind = head.length === 0 ? 'empty' : identify(head)?.kind;
  const hint = {
    empty: 'is empty',
    'error page': "looks like a server's error page (HTML or text)",
  };
  if (kind === 'empty' || kind === 'error page') {
    (error as Error).message += `. ${label} ${hint[kind]}, so its download may have failed`;
  } else if (mismatchHint) (error as Error).message += `. ${mismatchHint}`;
}

async function hashAll(
  content: Content,
  judge: Judge<unknown>,
  { signal, onProgress, copy }: PassOptions,
): Promise<HashedContent> {
  const { label } = content;
  let head = allocate(0);
  let size = 0;
  throwIfAborted(signal);
  const digests = new ContentDigests(judge.digests ?? []);
  const stopWatching = onAbort(signal, () => digests.dispose());
  try {
    await digests.start();
    for await (const chunk of content.chunks()) {
      if (size < IDENTIFY_LENGTH) {
        head = concatBytes([head, chunk.subarray(0, IDENTIFY_LENGTH - size)]);
        refuseReleaseContext(head, label);
      }
      // All read the same memory, which stays as it is until all are done with it. So the copy
      // cannot differ from what is judged.
      await Promise.all([
        copy?.(chunk),
        digests.write(chunk),
        (async () => judge.update?.(chunk))(),
      ]);
      size += chunk.length;
      onProgress?.({ bytes: size, files: 0 });
    }
    return { label, size, head, digestOf: await digests.end() };
  } finally {
    stopWatching();
    digests.dispose();
  }
}

/** Feeds `content` to `judge`. */
export async function runPass<Verdict>(
  content: Content,
  judge: Judge<Verdict>,
  options: PassOptions = {},
): Promise<Verdict & { size: number }> {
  const file = await hashAll(content, judge, options);
  const { size, head } = file;
  try {
    const verdict = await judge.finish(file);
    options.onProgress?.({ bytes: size, files: 1 });
    return { ...verdict, size };
  } catch (error) {
    explainMismatch(error, head, content);
    throw error;
  }
}
