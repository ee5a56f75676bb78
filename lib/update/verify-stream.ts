import { StreamContent, type VerifySource } from './stream-content.js';
import { type VerifiedFile, verifyContent } from './verify-file.js';
import { checkOptions, type VerifyFileOptions } from './verify-options.js';

/** `label` is how messages name the stream. */
export async function verifyLabelledStream(
  source: VerifySource,
  options: VerifyFileOptions,
  label: string | undefined,
): Promise<VerifiedFile> {
  const stream = new StreamContent(source, label);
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
  return verifyLabelledStream(source, options, undefined);
}
