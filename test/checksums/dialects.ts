// Lists of the same files in every dialect, written from other programs' digests.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { blake2b } from '@noble/hashes/blake2.js';
import { blake3 } from '@noble/hashes/blake3.js';

export const files = { 'app 1.0.bin': 'first file\n', 'résumé.txt': 'second file\n' };

/** What `xxhsum -H3` prints for those files. */
const xxh3 = { 'first file\n': '961ba33604a7d5cc', 'second file\n': '45eaa8783ccbc53f' };
/** What `rhash --crc32c` prints. */
const crc32c = { 'first file\n': '7C70E878', 'second file\n': '5DD4E642' };
const noble = { blake3, blake2b256: (bytes) => blake2b(bytes, { dkLen: 32 }) };

export function digestOf(algorithm, content, encoding = 'hex') {
  if (algorithm === 'xxh3') return xxh3[content];
  if (algorithm in noble)
    return Buffer.from(noble[algorithm](Buffer.from(content))).toString(encoding);
  if (algorithm === 'crc32') return crc32(content).toString(16).padStart(8, '0');
  return createHash(algorithm).update(content).digest(encoding);
}

export const sha256 = (content) => digestOf('sha256', content);
export const gnuLine = (name, content) => `${sha256(content)}  ${name}\n`;
export const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

const each = (line) =>
  Object.entries(files)
    .map(([name, content]) =>
      line(name, (...how) => digestOf(how[0] ?? 'sha256', content, how[1]), content),
    )
    .join('');
const upper = (digest) => digest().toUpperCase();
const spaced = (digest) => digest('sha1').replace(/..(?!$)/g, '$& ');
const certutil = (heading, value = (digest) => digest()) =>
  each(
    (name, digest) =>
      `${heading.replace('%', name)}\r\n${value(digest)}\r\nCertUtil: -hashfile ok.\r\n`,
  );
const gnu = each((name, digest) => `${digest()}  ${name}\n`);

export const clearsign = (text) =>
  `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA512\n\n${text}-----BEGIN PGP SIGNATURE-----\n\n` +
  `${'iQIz'.repeat(16)}\n${'AbC1'.repeat(7)}ab==\n=m3wD\n-----END PGP SIGNATURE-----\n`;

/** In groups, wrapped under its own start as gpg does it. */
function grouped(head, hex, size, perLine) {
  const groups = hex.toUpperCase().match(new RegExp(`.{${size}}`, 'g'));
  const rows = Array.from({ length: Math.ceil(groups.length / perLine) }, (_, i) =>
    groups.slice(i * perLine, (i + 1) * perLine).join(' '),
  );
  return `${head}${rows.join(`\n${' '.repeat(head.length)}`)}\n`;
}

const feedFiles = each(
  (name, digest, { length }) =>
    `  - url: ${name}\n    sha512: ${digest('sha512', 'base64')}\n    size: ${length}\n`,
);

/** In these, no changed byte anywhere may lose a file. */
export const publishedLists = {
  'gpg --print-md': each((name, digest) => grouped(`${name}: `, digest('sha512'), 8, 6)),
  'gpg --print-mds': each(
    (name, digest) =>
      grouped(`${name}:    MD5 = `, digest('md5'), 2, 14) +
      grouped(`${name}:   SHA1 = `, digest('sha1'), 4, 9) +
      grouped(`${name}: SHA256 = `, digest(), 8, 5),
  ),
  hashdeep: `%%%% HASHDEEP-1.0\n%%%% size,md5,sha256,filename\n## $ hashdeep\n##\n${each((name, digest, { length }) => `${length},${digest('md5')},${digest()},${name}\n`)}`,
  'md5deep -z': each(
    (name, digest, { length }) => `        ${length}  ${digest('md5')}  ${name}\n`,
  ),
  'Markdown table': `| File | SHA-256 |\n| --- | --- |\n${each((name, digest) => `| ${name} | ${digest()} |\n`)}`,
  'Markdown table of links and sizes': `MD5 | SHA3-256 hash | OS | Download | Size\n:-|:-|:-:|-|-:\n${each((name, digest, { length }) => `\`${digest('md5')}\` | \`${digest('sha3-256')}\` | Linux | [${name}](https://example.com/get) | ${length}\n`)}`,
  'Markdown bullets': each((name, digest) => `- \`${name}\`: \`${digest()}\`\n`),
  'Markdown bullets, digest first': each((name, digest) => `* ${digest()}  ${name}\n`),
  'Markdown bullets with links and labels': each(
    (name, digest) => `1. [${name}](https://example.com/get) (SM3: \`${digest('sm3')}\`)\n`,
  ),
  'name first': each((name, digest) => `${name} ${digest()}\n`),
  'name and colon': each((name, digest) => `${name}: ${digest('sha512', 'base64')}\n`),
  'Gentoo Manifest': `TIMESTAMP 2024-01-01T00:00:00Z\n${each((name, digest, { length }) => `DIST ${name.replace(' ', '\\x20')} ${length} BLAKE2B ${digest('blake2b512')} SHA512 ${digest('sha512')}\n`)}`,
  'gsutil hash': each(
    (name, digest, content) =>
      `Hashes [base64] for ${name}:\n\tHash (crc32c):\t\t${Buffer.from(crc32c[content], 'hex').toString('base64')}\n\tHash (md5):\t\t${digest('md5', 'base64')}\n`,
  ),
  'gsutil hash -c -h': each(
    (name, _, content) => `Hashes [hex] for ${name}:\n\tHash (crc32c):\t\t${crc32c[content]}\n`,
  ),
  'latest.yml': `version: 1.0.0\nfiles:\n${feedFiles}releaseDate: '2024-01-01T00:00:00.000Z'\n`,
};

export const lists = {
  ...publishedLists,
  'Gentoo DIGESTS': each(
    (name, digest) =>
      `# BLAKE2B HASH\n${digest('blake2b512')}  ${name}\n# SHA512 HASH\n${digest('sha512')}  ${name}\n`,
  ),
  gnu,
  'gnu, binary mark': each((name, digest) => `${digest('sha512')} *${name}\n`),
  'gnu, escaped': each((name, digest) => `\\${digest()}  ${name}\n`),
  'gnu, NUL': each((name, digest) => `${digest()}  ${name}\0`),
  'gnu, CRC': each((name, digest) => `${digest('crc32')}  ${name}\n`),
  'gnu, Base64': each((name, digest) => `${digest('sha384', 'base64')}  ${name}\n`),
  'integrity strings': each((name, digest) => `sha512-${digest('sha512', 'base64')} ${name}\n`),
  'prefixed hex': each((name, digest) => `sha3-256:${digest('sha3-256')}  ${name}\n`),
  'one space, upper case': each((name, digest) => `${upper(digest)} ${name}\n`),
  tabs: each((name, digest) => `${digest('md5')}\t${name}\n`),
  'aligned columns': each((name, digest) => `  ${digest()}     ${name}   \n`),
  'dot slash': each((name, digest) => `${digest()}  ./${name}\n`),
  'dot backslash': each((name, digest) => `${digest()}  .\\${name}\n`),
  decomposed: gnu.normalize('NFD'),
  'Windows-1252': Buffer.from(gnu, 'latin1'),
  CRLF: gnu.replaceAll('\n', '\r\n'),
  CR: gnu.replaceAll('\n', '\r'),
  'no final newline': gnu.trimEnd(),
  BOM: `\ufeff${gnu}`,
  'joined lists with BOMs': each((name, digest) => `\ufeff${digest()}  ${name}\n`),
  'UTF-16LE': utf16(gnu),
  'UTF-16BE': utf16(gnu).swap16(),
  'UTF-16 without a BOM': Buffer.from(gnu, 'utf16le'),
  'titles and comments': `Release 20240101\nBuilt from commit ${'3fa9'.repeat(10)}\n=====\n\n# note\n${gnu}\n`,
  'algorithm in the title': `SHA3-256 checksums\n${each((name, digest) => `${digest('sha3-256')}  ${name}\n`)}`,
  'bsd, mixed': each(
    (name, digest) => `SHA256 (${name}) = ${digest()}\nMD5   (${name}) = ${digest('md5')}\n`,
  ),
  'bsd, Base64': each((name, digest) => `SHA256 (${name}) = ${digest('sha256', 'base64')}\n`),
  'b3sum --tag': each((name, digest) => `BLAKE3 (${name}) = ${digest('blake3')}\n`),
  'b2sum -l 256, Base64': each(
    (name, digest) => `BLAKE2b-256 (${name}) = ${digest('blake2b256', 'base64')}\n`,
  ),
  'xxhsum -H3': each((name, digest) => `XXH3_${digest('xxh3')}  ${name}\n`),
  'xxhsum -H3, escaped': each((name, digest) => `\\XXH3_${digest('xxh3')}  ${name}\n`),
  'xxhsum --little-endian': each(
    (name, digest) => `XXH3_LE (${name}) = ${digest('xxh3').match(/../g).reverse().join('')}\n`,
  ),
  openssl: each((name, digest) => `SHA2-512/256(${name})= ${digest('sha512-256')}\n`),
  'openssl, colons': each(
    (name, digest) => `SHA1(${name})= ${spaced(digest).replaceAll(' ', ':')}\n`,
  ),
  sfv: `; made today\r\n${each((name, digest) => `${name} ${digest('crc32').toUpperCase()}\r\n`)}`,
  debian: `Origin: Test\nSigned-By: ${'A1'.repeat(20)}\n${['MD5Sum', 'SHA256']
    .map(
      (head) =>
        `${head}:\n${each((name, digest, content) => ` ${digest(head.replace('Sum', ''))}   ${content.length} ${name}\n`)}`,
    )
    .join('')}`,
  json: each(
    (path, digest, { length }) =>
      `${JSON.stringify({ path, size: length, algorithm: 'sm3', digest: digest('sm3') })}\n`,
  ),
  clearsigned: clearsign(gnu),
  signify: `untrusted comment: verify with a.pub\nRW${'a1'.repeat(48)}Q=\n${each((name, digest) => `SHA256 (${name}) = ${digest()}\n`)}`,
  certutil: certutil('SHA256 hash of %:'),
  'certutil, drive path': certutil('SHA256 hash of C:\\My Files\\%:'),
  'certutil, old': certutil('SHA1 hash of file %:', spaced),
  'certutil, German': certutil('SHA256-Hash von %:'),
  'certutil, old French': certutil('Hachage SHA1 du fichier %\u00a0:', spaced),
  'certutil, Russian': certutil('Хэш SHA256 %:'),
  'certutil, Japanese': certutil('SHA256 ハッシュ (対象 %):'),
  'certutil, Chinese': certutil('SHA256 的 % 哈希:'),
  'certutil, unknown wording': certutil('Tiedoston % SHA256-hajautusarvo:'),
  'certutil, unknown wording and drive path': certutil('SHA256의 D:\\a b\\% 해시:'),
  'PowerShell table': utf16(
    `\r\nAlgorithm       Hash      Path\r\n---------       ----      ----\r\n${each((name, digest) => `SHA256          ${upper(digest)}       C:\\out\\${name}    \r\n`)}\r\n`,
  ),
  'PowerShell table of two columns': `Hash      Path\n----      ----\n${each((name, digest) => `${upper(digest)} \\\\host\\share\\${name}\n`)}`,
  'PowerShell list': utf16(
    each(
      (name, digest) =>
        `\r\nAlgorithm : SHA256\r\nHash      : ${upper(digest)}\r\nPath      : C:\\out\\${name}\r\n`,
    ),
  ),
  'PowerShell list, wrapped': each(
    (name, digest) =>
      `Algorithm : SHA512\nHash      : ${digest('sha512').replace(/.{68}/, '$&\n            ')}\nPath      : C:\\o\n            ut\\${name}\n\n`,
  ),
  'PowerShell CSV': `#TYPE Microsoft.Powershell.Utility.FileHash\r\n"Algorithm","Hash","Path"\r\n${each((name, digest) => `"SHA256","${upper(digest)}","C:\\a, ""b""\\${name}"\r\n`)}`,
  'CSV from a spreadsheet': `Release;;\nPath;Hash;Algorithm\n${each((name, digest) => `${name};${digest('md5')};MD5\n;;\n`)}`,
};
