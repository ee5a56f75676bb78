import { type Data, toBytes } from '../core/bytes.js';
import { lenientOptions } from '../core/options.js';
import type { ChecksumList, ParseOptions } from './entry.js';
import { findConflicts } from './read/conflicts.js';
import { ListReader } from './read/reader.js';

const PARSE_OPTIONS = ['algorithm', 'name'];

/**
 * Reads a checksum list in any dialect that docs/checksums.md names. Throws if it has no entries,
 * a damaged line, or two different digests of one algorithm for one name.
 */
export function parseChecksums(data: Data, options?: ParseOptions): ChecksumList {
  const reader = new ListReader(lenientOptions(options, PARSE_OPTIONS));
  reader.push(toBytes(data));
  const { list, problems } = reader.end();
  const problem = problems[0] ?? findConflicts(list.entries).values().next().value;
  if (problem) throw problem;
  return list;
}
