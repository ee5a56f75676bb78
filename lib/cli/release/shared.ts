// What the commands for releases have in common.
import { messageOf } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { totalSize } from '../../update/release/contents.js';
import { formatTime } from '../../update/release/manifest.js';
import type { ReleaseProgress } from '../../update/release/options.js';
import type { Release } from '../../update/release/trust.js';
import { type ExitStatus, usageError } from '../command.js';
import { formatSize, ProgressLine } from '../progress.js';
import { note, print, toJson } from '../terminal.js';

/** Runs one of the library's checks on a flag's value, so that a bad one is wrong usage. */
export function asUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw usageError(messageOf(error));
  }
}

export async function withReleaseProgress<T>(
  isQuiet: boolean | undefined,
  work: (onProgress: ((progress: ReleaseProgress) => void) | undefined) => Promise<T>,
): Promise<T> {
  const line = new ProgressLine();
  const show = (progress: ReleaseProgress): void => {
    line.total = progress.totalBytes;
    line.update(progress);
  };
  try {
    return await work(line.enabled && !isQuiet ? show : undefined);
  } finally {
    line.clear();
  }
}

/** Ends a command that works on an install. */
export async function printOutcome(
  result: { warnings: string[] },
  line: string,
  flags: { json?: boolean | undefined; quiet?: boolean | undefined },
): Promise<ExitStatus> {
  for (const warning of result.warnings) note(warning);
  if (flags.json) await print(toJson(result));
  else if (!flags.quiet) await print(`${escapeText(line)}\n`);
  return 0;
}

export function describeRelease(heading: string, release: Release): string {
  const { product, version, platform, expires, files, links, signedBy } = release;
  const lines = [
    heading,
    `  product: ${product}`,
    `  version: ${version}`,
    ...(platform === undefined ? [] : [`  platform: ${platform}`]),
    `  expires: ${formatTime(expires)}`,
    `  files: ${files.length} (${formatSize(totalSize(files))})`,
    ...(links === undefined ? [] : [`  links: ${links.length}`]),
    ...signedBy.map((fingerprint) => `  key: ${fingerprint}`),
  ];
  return lines.map((line) => `${escapeText(line)}\n`).join('');
}
