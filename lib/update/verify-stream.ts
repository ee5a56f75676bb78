import { StreamContent, type StreamOptions, type VerifySource } from './stream-content.js';
import { type VerifiedFile, verifyContent } from './verify-file.js';
import { checkOptions, type VerifyFileOptions } from './verify-options.js';

export async function verifySource(
  source: VerifySource,
  options: VerifyFileOptions,
  streamOptions: StreamOptions,
): Promise<VerifiedFile> {
  const stream = new StreamContent(source, streamOptions);
  return stream.use(
    () => checkOptions(options),
    (checked) => verifyContent(stream, checked),
  );
}

/** `verifyFile` for bytes, a stream or a `Response`. A stream that is refused early is cancelled. */
export function verifyStream(
  source: VerifySource,
  options: VerifyFileOptions,
): Promise<VerifiedFile> {
  return verifySource(source, options, {});
}
