export type { ChecksumEntry, ChecksumList, ParseOptions } from './entry.js';
export { type FormatOptions, formatChecksums } from './format.js';
export type { GivenEntries, GivenEntry } from './given-entries.js';
export { parseChecksums } from './parse.js';
