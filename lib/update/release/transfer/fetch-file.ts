import { refusal } from '../../errors.js';
import { isUndecodable } from './network-error.js';
import type { PartialFile } from './partial-file.js';
import { isEncoded, type Reply, startsAt, statusError } from './reply.js';
import { request } from './request.js';
import { TransientError, withRetries } from './retry.js';
import type { Source } from './source.js';

/** What servers answer to a range that they cannot or will not give. */
const RANGE_REFUSALS = [206, 400, 405, 416, 501];
const COMPRESSED_NAME = /\.(?:gz|tgz|svgz|br|zst)$/i;

/** Why a reply that came through unbroken was not the file. */
interface Miss {
  reply: Reply;
  problem: string;
  /** It ended early, so what it gave may be right. */
  isShort?: boolean;
}

function toError({ reply, problem, isShort }: Miss, { wanted }: PartialFile): Error {
  const { label, headers } = reply;
  const length = headers.get('content-length');
  const isCompressed = COMPRESSED_NAME.test(wanted.path);
  // Deno drops both headers from a response that it decodes.
  const wasDecoded = isEncoded(reply) || ('deno' in process.versions && isCompressed && !length);
  const seemsStored = wasDecoded && (isCompressed || length === String(wanted.size));
  if (isShort && !seemsStored) return new TransientError('DOWNLOAD_FAILED', `${label} ${problem}`);
  let hint = 'the file was changed, or a new release is being published';
  let fix = 'try again later, or tell the publisher';
  if (reply.isLocal) {
    [hint, fix] = ['it has changed since the release was signed', 'copy the release again'];
  } else if (wasDecoded) {
    hint = 'it seems to have been decoded because of a Content-Encoding that is set in error';
    fix = 'if it is stored compressed, the publisher must serve it without that header';
  } else if (headers.get('content-type')?.startsWith('text/html')) {
    hint = 'it came as a web page, which may be an error page';
  }
  return refusal('DIGEST_MISMATCH', `${label} ${problem}: ${hint}; ${fix}`);
}

export async function receive(
  reply: Reply,
  partial: PartialFile,
  isDecoded: boolean,
): Promise<Miss | undefined> {
  const { size } = partial.wanted;
  const miss = (problem: string): Miss => ({ reply, problem });
  if (reply.status === 200) {
    // The server ignored the range.
    if (partial.size > 0) await partial.clear();
    const length = reply.headers.get('content-length');
    if (length !== null && !isDecoded && Number(length) !== size) {
      return miss(`has ${Number(length)} bytes, not the signed ${size}`);
    }
  } else if (isDecoded || !startsAt(reply, partial.size)) {
    const isAboutRange = partial.size > 0 && RANGE_REFUSALS.includes(reply.status);
    if (isAboutRange) return miss('cannot be resumed');
    throw statusError(reply);
  }
  try {
    for await (const chunk of reply.body) {
      if (partial.size + chunk.length > size) {
        return miss(`goes on past the signed size of ${size} bytes`);
      }
      await partial.append(chunk);
    }
  } catch (error) {
    if (isUndecodable(error)) return miss('cannot be decoded');
    throw error;
  }
  if (partial.size < size) {
    return { ...miss(`ended after ${partial.size} of ${size} bytes`), isShort: true };
  }
  return (await partial.isVerified()) ? undefined : miss('does not have the signed SHA-256');
}

function download(source: Source, partial: PartialFile): Promise<Miss | undefined> {
  const headers: Record<string, string> =
    partial.size > 0 ? { range: `bytes=${partial.size}-` } : {};
  return request(source, partial.wanted.path, headers, (reply) =>
    receive(reply, partial, isEncoded(reply) && !source.undecoded),
  );
}

async function attempt(source: Source, partial: PartialFile): Promise<void> {
  if (await partial.isVerified()) return;
  if (partial.size === partial.wanted.size) await partial.clear();
  const offset = partial.size;
  const miss = await download(source, partial);
  if (miss === undefined) return;
  if (isEncoded(miss.reply)) {
    // The label may describe the file as it is stored and signed, as it often does for a .gz.
    if (miss.reply.status === 200) await partial.clear();
    const canAsk = source.fetch === undefined;
    if (canAsk && !(await download({ ...source, undecoded: true }, partial))) return;
  } else if (miss.isShort) throw toError(miss, partial);
  await partial.clear();
  if (offset === 0) throw toError(miss, partial);
  // The fault may lie in the part that we had: only a whole download shows the file to be wrong.
  await attempt(source, partial);
}

/** Completes `partial` from the source, and resolves only once it has the signed digest. */
export function fetchFile(source: Source, partial: PartialFile): Promise<void> {
  return withRetries(
    source,
    () => attempt(source, partial),
    () => partial.size,
  );
}
