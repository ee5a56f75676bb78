export type { ChecksumEntry, ChecksumList, ParseOptions } from './entry.js';
export { parseChecksums } from './parse.js';
