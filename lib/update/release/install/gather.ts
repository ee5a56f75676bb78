// Brings a release's files into the downloads folder, each from the cheapest place that has it.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { throwIfAborted } from '../../../core/abort.js';
import { HashwrightError } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { rm } from '../../../core/file-system.js';
import { sha256 } from '../../../hash/hash.js';
import { hasContent } from '../check-tree.js';
import { type ReleaseFile, totalSize } from '../contents.js';
import { MAX_INDEX_SIZE, makeIndex, parseIndex } from '../deltas/chunk-index.js';
import { DeltaPlanner, type LocalFile } from '../deltas/planner.js';
import { unlessAbsent } from '../errors.js';
import type { ReleaseControl, ReleaseProgress } from '../options.js';
import { INDEX_NAME } from '../paths.js';
import { fetchFile } from '../transfer/fetch-file.js';
import { fetchPieces } from '../transfer/fetch-pieces.js';
import { PartialFile } from '../transfer/partial-file.js';
import { asksToWait } from '../transfer/retry.js';
import type { Source } from '../transfer/source.js';
import { forEachAtOnce } from './each.js';
import { readStored } from './inspect.js';
import { findAllowedMode, type Layout, makeFolder } from './layout.js';
import type { ReleaseRecord } from './state.js';

const MAX_COPIES_TRIED = 3;
/** One file may be an exception. After several, the server or the index is to blame. */
const MAX_DELTA_FAILURES = 3;

export interface Download {
  file: ReleaseFile;
  name: string;
}

/** Named by content, so that a part is resumed only towards the file that it is a part of. */
function nameDownloads(files: readonly ReleaseFile[]): Download[] {
  const counts = new Map<string, number>();
  return files.map((file) => {
    const stem = file.sha256 + (file.executable ? 'x' : '');
    const count = (counts.get(stem) ?? 0) + 1;
    counts.set(stem, count);
    return { file, name: `${stem}-${count}` };
  });
}

/** Removes what earlier runs left, apart from what they downloaded of these files. */
export async function clearLeftovers(layout: Layout, files: readonly ReleaseFile[]): Promise<void> {
  await rm(layout.staging, { recursive: true, force: true });
  const wanted = new Set(nameDownloads(files).map(({ name }) => name));
  const entries = await unlessAbsent(readdir(layout.downloads, { withFileTypes: true }));
  for (const entry of entries ?? []) {
    if (entry.isFile() && wanted.has(entry.name)) continue;
    await rm(join(layout.downloads, entry.name), { recursive: true });
  }
}

async function listLocalFiles(
  layout: Layout,
  records: readonly ReleaseRecord[],
): Promise<LocalFile[]> {
  const found: LocalFile[] = [];
  for (const record of records) {
    const stored = await readStored(layout, record).catch(() => undefined);
    if (stored === undefined) continue;
    for (const file of stored.manifest.files) {
      found.push({ ...file, location: join(stored.path, file.path) });
    }
  }
  return found;
}

/** A few of those that claim each digest, in case one is damaged. */
function groupCopies(local: readonly LocalFile[]): Map<string, string[]> {
  const copies = new Map<string, string[]>();
  for (const { sha256, location } of local) {
    const known = copies.get(sha256) ?? [];
    if (known.length < MAX_COPIES_TRIED) copies.set(sha256, [...known, location]);
  }
  return copies;
}

/** A copy and no hard link, so that a change to one release cannot reach another. */
async function tryCopy(path: string, partial: PartialFile, signal: AbortSignal): Promise<void> {
  if (partial.size > 0) {
    // What was downloaded must not be given up for a copy that is damaged.
    if (!(await hasContent(path, partial.wanted, signal))) return;
    await partial.clear();
  }
  await partial.appendFile(path, 0, partial.wanted.size, signal);
  if (!(await partial.isVerified())) await partial.clear();
}

interface Reporting extends Pick<ReleaseControl, 'onProgress'> {
  warnings: string[];
}

/** `records` are the releases on disk, with those first that this one is likely to share most with. */
export async function gatherFiles(
  layout: Layout,
  records: readonly ReleaseRecord[],
  files: readonly ReleaseFile[],
  source: Source,
  { onProgress, warnings }: Reporting,
): Promise<Download[]> {
  const downloads = nameDownloads(files);
  await makeFolder(layout.downloads);
  const allowedMode = await findAllowedMode(layout);
  const begun = new Set(await readdir(layout.downloads));
  const local = await listLocalFiles(layout, records);
  const copies = groupCopies(local);
  const totals = { totalBytes: totalSize(files), totalFiles: files.length };
  const progress: ReleaseProgress = { bytes: 0, files: 0, ...totals };
  const onGrowth = (bytes: number): void => {
    progress.bytes += bytes;
    onProgress?.({ ...progress });
  };
  const locate = ({ name }: Download): string => join(layout.downloads, name);
  let planner: DeltaPlanner | undefined;
  let failures = 0;
  const noteFailure = (reason: string): void => {
    // Without the advice that an error ends in, since the fetch goes on.
    const cause = reason.split('; ')[0];
    if (failures++ === 0) warnings.push(`changed files were downloaded whole, since ${cause}`);
    if (failures >= MAX_DELTA_FAILURES) planner = undefined;
  };

  const fill = async (
    download: Download,
    write: (partial: PartialFile) => Promise<void>,
  ): Promise<void> => {
    const partial = await PartialFile.open(locate(download), download.file, onGrowth);
    try {
      await write(partial);
      await partial.finish(allowedMode);
    } catch (error) {
      progress.bytes -= partial.size;
      throw error;
    } finally {
      await partial.close();
    }
    progress.files++;
    onGrowth(0);
  };

  const gather = (download: Download, signal: AbortSignal): Promise<void> =>
    fill(download, async (partial) => {
      const { file, name } = download;
      const server = { ...source, signal };
      if (begun.has(name)) await partial.resume(signal);
      for (const copy of copies.get(file.sha256) ?? []) {
        if (!(await partial.isVerified())) await tryCopy(copy, partial, signal);
      }
      const pieces = partial.size < file.size && (await planner?.plan(file, partial.size, signal));
      if (pieces) {
        const path = quote(file.path);
        const problem = await fetchPieces(server, partial, pieces);
        if (problem !== undefined) {
          noteFailure(`the ranges of ${path} could not be had: ${problem}`);
        } else if (!(await partial.isVerified())) {
          noteFailure(`the pieces of ${path} did not have its signed SHA-256`);
        }
      }
      await fetchFile(server, partial);
    });

  const index = downloads.find(({ file }) => file.path === INDEX_NAME);
  if (index === undefined || index.file.size > MAX_INDEX_SIZE) {
    if (index !== undefined && local.length > 0) noteFailure('the index of chunks is too large');
    await forEachAtOnce(downloads, source.signal, gather);
    return downloads;
  }

  const failure = await forEachAtOnce([index], source.signal, gather).catch((error) => {
    throwIfAborted(source.signal);
    if (error instanceof HashwrightError && !asksToWait(error)) return error;
    throw error;
  });
  if (local.length > 0) {
    const parsed = failure?.message ?? parseIndex(await readFile(locate(index)), files);
    if (typeof parsed !== 'string') planner = new DeltaPlanner(parsed, local);
    else noteFailure(`the index of chunks could not be used: ${parsed}`);
  }
  const others = downloads.filter((download) => download !== index);
  await forEachAtOnce(others, source.signal, gather);
  if (failure === undefined) return downloads;

  // The index is a listed file, so the install needs it. The other files determine its bytes.
  const paths = new Map(others.map((download) => [download.file, locate(download)]));
  const bytes = await makeIndex(files, (file) => paths.get(file) as string, source.signal);
  if (bytes.length !== index.file.size || sha256(bytes) !== index.file.sha256) throw failure;
  await fill(index, async (partial) => {
    await partial.clear();
    await partial.append(bytes);
  });
  return downloads;
}
