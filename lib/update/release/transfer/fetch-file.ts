import { hasReason, refusal } from '../../errors.js';
import type { PartialFile } from './partial-file.js';
import { type Reply, request, statusError } from './request.js';
import { TransientError, withRetries } from './retry.js';
import type { Source } from './source.js';

function isEncoded({ headers }: Reply): boolean {
  return (headers.get('content-encoding') ?? 'identity').toLowerCase() !== 'identity';
}

function mismatch(reply: Reply, problem: string): Error {
  let hint = 'the file was changed, or a new release is being published';
  if (isEncoded(reply)) hint = 'it came with a Content-Encoding, which may be set in error';
  else if (reply.headers.get('content-type')?.startsWith('text/html')) {
    hint = 'it came as a web page, which may be an error page';
  }
  return refusal(
    'DIGEST_MISMATCH',
    `${reply.label} ${problem}: ${hint}; try again later, or tell the publisher`,
  );
}

export function continuesAt(reply: Reply, offset: number): boolean {
  const start = /^bytes (\d+)-/i.exec(reply.headers.get('content-range') ?? '')?.[1];
  return reply.status === 206 && Number(start) === offset && !isEncoded(reply);
}

export async function receive(reply: Reply, partial: PartialFile): Promise<void> {
  const { size } = partial.wanted;
  if (reply.status === 200) {
    const length = reply.headers.get('content-length');
    if (length !== null && !isEncoded(reply) && Number(length) !== size) {
      throw mismatch(reply, `has ${Number(length)} bytes, not the signed ${size}`);
    }
    // The server ignored the range.
    if (partial.size > 0) await partial.clear();
  } else if (!continuesAt(reply, partial.size)) {
    const isAboutRange = partial.size > 0 && (reply.status === 206 || reply.status === 416);
    throw isAboutRange ? mismatch(reply, 'cannot be resumed') : statusError(reply);
  }
  for await (const chunk of reply.body) {
    if (partial.size + chunk.length > size) {
      throw mismatch(reply, `goes on past the signed size of ${size} bytes`);
    }
    await partial.append(chunk);
  }
  if (partial.size < size) {
    const problem = `${reply.label} ended after ${partial.size} of ${size} bytes`;
    throw new TransientError('DOWNLOAD_FAILED', problem);
  }
  if (!(await partial.isVerified())) throw mismatch(reply, 'does not have the signed SHA-256');
}

async function attempt(source: Source, partial: PartialFile): Promise<void> {
  if (await partial.isVerified()) return;
  if (partial.size === partial.wanted.size) await partial.clear();
  const offset = partial.size;
  const headers: Record<string, string> = offset > 0 ? { range: `bytes=${offset}-` } : {};
  try {
    await request(source, partial.wanted.path, headers, (reply) => receive(reply, partial));
  } catch (error) {
    if (!hasReason(error, 'DIGEST_MISMATCH')) throw error;
    await partial.clear();
    if (offset === 0) throw error;
    // The fault may lie in the part that we had: only a whole download shows the file to be wrong.
    await attempt(source, partial);
  }
}

/** Completes `partial` from the server, and resolves only once it has the signed digest. */
export function fetchFile(source: Source, partial: PartialFile): Promise<void> {
  return withRetries(
    source,
    () => attempt(source, partial),
    () => partial.size,
  );
}
