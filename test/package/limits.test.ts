// The figures in docs/limits.md are the constants that the code enforces.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { root } from '../support/needs.js';

const UNITS = { KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30, seconds: 1000, minutes: 60_000 };
const page = readFileSync(join(root, 'docs/limits.md'), 'utf8').split('\n');

function figureOf(row) {
  const cell = page.find((line) => line.startsWith(`| ${row}`))?.split(' | ')[1] ?? '';
  const [, under, digits = '', unit] = /^(Under )?(\d[\d,]*) ?(\w*)/.exec(cell) ?? [];
  return Number.parseInt(digits.replaceAll(',', ''), 10) * (UNITS[unit] ?? 1) - (under ? 1 : 0);
}

/** The value of each constant of that name below a folder of lib/. */
function valuesOf(folder, name) {
  const definition = new RegExp(`const ${name}(?:: number)? = (.*);`, 'g');
  return readdirSync(join(root, 'lib', folder), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => [
      ...readFileSync(join(root, 'lib', folder, file), 'utf8').matchAll(definition),
    ])
    .map(([, expression]) => runInNewContext(expression, { ...UNITS }));
}

it.each([
  ['The digests of one batch', 'hash', 'MAX_PACKED_SIZE'],
  ['`outputLength`', 'core', 'MAX_OUTPUT_LENGTH'],
  ['`threads`', 'core', 'MAX_THREADS'],
  ['`ioDepth`', 'core', 'MAX_IO_DEPTH'],
  ['Parts of one file or stream', 'files', 'MAX_PARTS'],
  ['An expected digest', 'hash', 'MAX_TEXT_LENGTH'],
  ['Entries in an expected list', 'hash', 'MAX_ENTRIES'],
  ['Base64 or hex text', 'encoding', 'MAX_TEXT_LENGTH'],
  ['A glob', 'files', 'MAX_GLOB_LENGTH'],
  ['A `.gitignore` file', 'files', 'MAX_IGNORE_FILE_SIZE'],
  ['A pattern in it', 'files', 'MAX_PATTERN_LENGTH'],
  ['Paths on which a walk', 'files', 'MAX_VISITS'],
  ['A key given to', 'signature', 'MAX_KEY_SIZE'],
  ['An RSA modulus', 'signature', 'MAX_RSA_BITS'],
  ['A message that EdDSA', 'signature', 'MAX_EDDSA_MESSAGE'],
  ['Public keys in a cache', 'signature', 'MAX_CACHED_KEYS'],
  ['The length of a key', 'signature', 'MAX_CACHED_LENGTH'],
  ['A line of a list', 'checksums', 'MAX_LINE_BYTES'],
  ['Lines in a list', 'checksums', 'MAX_LINES'],
  ['Digests in one row', 'checksums', 'MAX_DIGESTS_PER_FILE'],
  ['Unknown algorithms', 'checksums', 'MAX_TAGS'],
  ['A name given to `sum', 'cli', 'MAX_NAME_BYTES'],
  ['A file of trusted keys', 'update', 'MAX_KEY_FILE_SIZE'],
  ['Trusted keys', 'update', 'MAX_KEYS'],
  ['A signature file', 'update', 'MAX_SIGNATURE_SIZE'],
  ['A file of Sigstore bundles', 'update', 'MAX_BUNDLES_SIZE'],
  ['Bundles in that file', 'update', 'MAX_BUNDLES'],
  ['Log entries', 'update', 'MAX_BUNDLE_ENTRIES'],
  ['JSON values in that file', 'update', 'MAX_JSON_VALUES'],
  ['The body of a log entry', 'update', 'MAX_LOG_BODY_SIZE'],
  ['An integer in a log entry', 'update', 'MAX_INTEGER_DIGITS'],
  ["Signatures of a log's checkpoint", 'update', 'MAX_CHECKPOINT_SIGNATURES'],
  ['Any other field of a bundle', 'update', 'MAX_FIELD_SIZE'],
  ['ASN.1 elements', 'update', 'MAX_DER_ELEMENTS'],
  ['Trusted roots', 'update', 'MAX_TRUSTED_ROOTS'],
  ['The wait for a trusted root', 'update', 'MAX_TUF_WAIT'],
  ['A signed checksum list', 'update', 'MAX_LIST_SIZE'],
  ['Lines in a clearsigned', 'update', 'MAX_LINES'],
  ['Pairs of key and signature', 'update', 'MAX_CHECKS'],
  ['Times that one file is hashed', 'update', 'MAX_PASSES'],
  ['OpenPGP signatures by trusted keys', 'update/openpgp', 'MAX_SIGNATURES'],
  ['Blocks in one OpenPGP file', 'update/openpgp', 'MAX_BLOCKS'],
  ['Hashing for the signatures', 'update/openpgp', 'MAX_HASHED_BYTES'],
  ['Packets in all OpenPGP', 'update/openpgp', 'MAX_PACKETS'],
  ['The trusted comment', 'cli', 'MAX_COMMENT_SIZE'],
  ['A manifest', 'update', 'MAX_MANIFEST_SIZE'],
  ['Files, links and folders', 'update', 'MAX_ENTRIES'],
  ['Signatures of a release', 'update/release', 'MAX_SIGNATURES'],
  ['A path', 'update', 'MAX_PATH_SIZE'],
  ['A name in a path', 'update', 'MAX_NAME_SIZE'],
  ["A link's target", 'update', 'MAX_TARGET_SIZE'],
  ['Links that are followed to resolve', 'update', 'MAX_LINKS_FOLLOWED'],
  ['An index of chunks', 'update', 'MAX_INDEX_SIZE'],
  ['`keep`', 'update', 'MAX_KEEP'],
  ['A wait that `Retry-After`', 'update', 'MAX_RETRY_AFTER'],
  ['A version', 'update', 'MAX_VERSION_LENGTH'],
  ['A product', 'update', 'MAX_LABEL_LENGTH'],
  ['Redirects', 'update', 'MAX_REDIRECTS'],
  ['`retries`', 'update', 'MAX_RETRIES'],
  ['`averageSize`', 'files', 'MAX_AVERAGE'],
  ["A content-defined chunk's digest", 'files', 'MAX_OUTPUT_LENGTH'],
  ['`retryDelay`', 'update', 'MAX_RETRY_DELAY'],
  ['`stallTimeout`', 'update', 'MAX_STALL_TIMEOUT'],
  ['A line from `readLine`', 'net', 'DEFAULT_LINE_BYTES'],
  ["A frame's payload", 'net', 'DEFAULT_FRAME_BYTES'],
  ['`readExactly`', 'net', 'MAX_READ_BYTES'],
  ['A Unix datagram', 'net', 'MAX_DATAGRAM_BYTES'],
  ['The payload of `ping`', 'net', 'MAX_SIZE'],
  ['A TLS certificate', 'net', 'MAX_FILE_BYTES'],
  ['Members of one map', 'core', 'MAX_MEMBERS'],
  ['Digits of an integer', 'serial', 'MAX_DIGITS'],
  ['Characters of a number', 'serial', 'MAX_NUMBER_LENGTH'],
  ['INFO includes', 'serial', 'MAX_INCLUDES'],
  ['Depth of INFO includes', 'serial', 'MAX_INCLUDE_DEPTH'],
  ['Files in a job', 'queue', 'MAX_BATCH_FILES'],
  ['Algorithms in a job', 'queue', 'MAX_ALGORITHMS'],
  ['The digests of a job', 'queue', 'MAX_BATCH_DIGEST_BYTES'],
  ['Jobs that one run', 'queue', 'JOBS_PER_WORKER'],
  ['Jobs that a client', 'queue', 'HELD_FACTOR'],
  ['Workers that may die', 'queue', 'MAX_LOSSES'],
])('"%s" is lib/%s\'s %s', (row, folder, name) => {
  expect(valuesOf(folder, name)).toEqual([figureOf(row)]);
});

it.each([
  ['Files that the addon keeps open', 'io/descriptors.h', 'kMaxOpenFiles'],
  ['Pipes and devices that one call', 'engine/file_job.cc', 'kMaxPipes'],
  ['Bytes of streams', 'engine/stream.h', 'kMaxStreamBytes'],
  ['Bytes of long messages', 'engine/stream.h', 'kMaxSyncStreamBytes'],
  ['Bytes of slow files', 'engine/file_message.cc', 'kMaxStagedBytes'],
  ['Threads that wait for storage', 'engine/io_scheduler.h', 'kDepth'],
])('"%s" is native/%s\'s %s', (row, file, name) => {
  const source = readFileSync(join(root, 'native', file), 'utf8');
  const [, expression] = new RegExp(` ${name} = (.*);`).exec(source);
  expect(runInNewContext(expression)).toBe(figureOf(row));
});
