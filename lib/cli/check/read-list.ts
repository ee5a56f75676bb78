// Reads a list that is named on the command line, for `check` and `diff`.
import { type ChecksumEntry, lastComponent } from '../../checksums/entry.js';
import type { EntryStore } from '../../checksums/read/entries.js';
import { ListReader, type ListReading } from '../../checksums/read/reader.js';
import { describePassedOver } from '../../checksums/read/unknown-tags.js';
import { readChunks } from '../../files/read-chunks.js';
import { collectGarbageSooner } from '../tuning.js';

/** Kept to say what a file is, if it turns out to be no list. */
const HEAD_BYTES = 64 * 1024;
const LONG_LIST_BYTES = 32 * 1024 * 1024;

export const labelOf = (list: string): string => (list === '-' ? 'standard input' : list);

/** A bare digest is for the file beside its list, or with `hasRoot` for the one in that directory. */
export async function readList<Store extends EntryStore = ChecksumEntry[]>(
  list: string,
  algorithm: string | undefined,
  hasRoot: boolean,
  createStore?: () => Store,
): Promise<ListReading<Store | ChecksumEntry[]>> {
  const reader = new ListReader(
    { algorithm, name: hasRoot ? lastComponent(list) : list },
    createStore,
  );
  const chunks = list === '-' ? (await import('../stdin.js')).readStdin() : readChunks(list);
  let size = 0;
  let head = Buffer.alloc(0);
  const refuseOtherFormat = async (): Promise<void> => {
    const error = (await import('../../update/identify.js')).notAList(head, 'this');
    if (error) throw error;
  };
  let reading: ListReading<Store | ChecksumEntry[]>;
  try {
    for await (const chunk of chunks) {
      if (size < HEAD_BYTES) head = Buffer.concat([head, chunk.subarray(0, HEAD_BYTES - size)]);
      if (size < LONG_LIST_BYTES && size + chunk.length >= LONG_LIST_BYTES) collectGarbageSooner();
      size += chunk.length;
      reader.push(chunk);
    }
    reading = reader.end();
  } catch (error) {
    await refuseOtherFormat();
    throw error;
  }
  if (reading.problemCount > 0) await refuseOtherFormat();
  return reading;
}

/** What makes a sound list prove less than it seems to. */
export function* remarksOn({
  signed,
  entries,
  passedOver,
}: ListReading<EntryStore>['list']): Generator<string> {
  if (signed)
    yield "the signature was not verified, and only the signed part was read; 'hashwright verify' checks signatures";
  if (passedOver) yield describePassedOver(passedOver);
  for (const { algorithm, digest } of entries) {
    if (algorithm !== 'blake3' || digest.length >= 64) continue;
    yield `the BLAKE3 digests have only ${digest.length / 2} of the usual 32 bytes`;
    return;
  }
}
