export type { CheckResult, CheckStatus } from './check/result.js';
export { type CheckOptions, type CheckReport, ChecksumsError, checkChecksums } from './check.js';
export type { ChecksumEntry, ChecksumList, ParseOptions } from './entry.js';
export { type FormatOptions, formatChecksums } from './format.js';
export type { GivenEntries, GivenEntry } from './given-entries.js';
export { parseChecksums } from './parse.js';
