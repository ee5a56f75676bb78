import { type Algorithm, algorithms, findAlgorithm } from '../../core/algorithms.js';
import { lastComponent } from '../entry.js';

const usualByHexLength = new Map(
  algorithms.filter((a) => a.isUsualForSize).map((a) => [a.digestSize * 2, a]),
);

/** What a digest of this many hex digits most often is. */
export function usualAlgorithm(hexLength: number): Algorithm | undefined {
  return usualByHexLength.get(hexLength);
}

const MIN_HEX_LENGTH = 8;
const MAX_HEX_LENGTH = 2048;

/** Whether a list may hold such a digest. Only `b3sum --length` writes more than one size. */
export function fitsLength({ name, digestSize }: Algorithm, hexLength: number): boolean {
  if (name !== 'blake3') return hexLength === digestSize * 2;
  return hexLength % 2 === 0 && hexLength >= MIN_HEX_LENGTH && hexLength <= MAX_HEX_LENGTH;
}

/** These count wherever a name or a title mentions them. */
const mentionable = algorithms.filter((a) => !a.isProjectName);
const byShortName = new Map(mentionable.filter((a) => a.shortName).map((a) => [a.shortName, a]));
const SHORT_NAME = `(?:${[...byShortName.keys()].join('|')})`;
/** Spellings that people use beside a row's own name and tag. A new algorithm needs none. */
const LOOSE_NAME =
  'sha[-_ ]?(?:512[-_/t]2(?:24|56)|[23][-_ ]?\\d{3}|\\d{3}|1)|shake-?\\d{3}|' +
  'blake2[bs](?:-?\\d{3})?|r(?:ipe)?md-?160|crc-?(?:32c?|64-?nvme)';
const EXACT_NAME = [...new Set(mentionable.flatMap(({ name, tag }) => [name, tag.toLowerCase()]))];
const NAME = [LOOSE_NAME, ...EXACT_NAME, `${SHORT_NAME}(?=sum)|(?<=\\.)${SHORT_NAME}$`].join('|');
const mention = new RegExp(`(?<![a-z\\d])(?:sha(?:sums?)(\\d{3})|(${NAME}))(?!\\d)`, 'gi');

/** The algorithms that a title or a file name mentions, last first. */
function mentionedAlgorithms(text: string): Algorithm[] {
  const found = new Set<Algorithm>();
  for (const [, bits, name = `sha${bits}`] of text.matchAll(mention)) {
    const algorithm = byShortName.get(name.toLowerCase()) ?? findAlgorithm(name);
    if (algorithm && !algorithm.isProjectName) found.add(algorithm);
  }
  return [...found].reverse();
}

/** What a whole word says. Some name a tool, and leave it to the digest's length to choose. */
function algorithmsOfWord(word: string): Algorithm[] {
  const lower = word.toLowerCase();
  if (lower === 'xxh' || lower === 'xxhash')
    return algorithms.filter(({ name }) => name.startsWith('xxh') && name !== 'xxh3');
  if (lower === 'b2' || lower === 'blake2b')
    return algorithms.filter(({ name }) => name.startsWith('blake2b'));
  const algorithm = findAlgorithm(lower) ?? algorithms.find((a) => a.shortName === lower);
  return algorithm?.isProjectName ? [algorithm] : [];
}

/** A project's name counts only as the whole title, and as `BLAKE3:` or `B3SUMS`. */
export function algorithmsOfTitle(text: string): Algorithm[] {
  const [, tag, stem] =
    /^[\s#/]*(?:([A-Z][\w-]{1,15}):|([A-Z][\w-]{1,15})SUMS:?)\s*$/.exec(text) ?? [];
  const word = tag ?? stem;
  const named = word ? algorithmsOfWord(word).filter((a) => !tag || a.tag === tag) : [];
  return named.length > 0 ? named : mentionedAlgorithms(text);
}

export interface Hint {
  algorithms: Algorithm[];
  /** Whether a digest that fits none of them is damaged. A passing mention is not binding. */
  binding: boolean;
}

const WRAPPER = '(?:\\.(?:txt|asc|sig))*$';
const namedForAlgorithm = new RegExp(`(?:${NAME}|shasums?\\d{3})(?:sums?)?${WRAPPER}`, 'i');
const sidecar = new RegExp(
  `(?<=[^/\\\\])\\.(?:(?:${NAME})(?:sums?)?|sha|mds|hash|checksum|digest|sum|sri|integrity|etag)${WRAPPER}`,
  'i',
);

/** `app.blake3` and `app.b3sum.txt`, but not the third beta of `checksums-1.0.b3.txt`. */
const suffix = new RegExp(`\\.(?!b\\d\\.txt)([\\w-]{2,16}?)(?:sums?)?${WRAPPER}`, 'i');
/** `B3SUMS` and `app-1.0-xxh128sums.txt`. */
const sumsName = new RegExp(
  `(?<![a-z\\d])([a-z][a-z\\d]{1,9}(?:[-_]\\d{2,3})?)sums?${WRAPPER}`,
  'i',
);

const statedSums = new RegExp(`(?:${NAME})sums`, 'i');

function algorithmsOfEnding(ending: RegExp, name: string): Algorithm[] {
  const word = ending.exec(name)?.[1];
  return word === undefined ? [] : algorithmsOfWord(word);
}

export function hintFromListName(path: string): Hint {
  const name = lastComponent(path);
  const mentioned = mentionedAlgorithms(name);
  const bySuffix = algorithmsOfEnding(suffix, name);
  if (bySuffix.length > 0) {
    // `SHA256SUMS-1.0.b3` is a third beta's list, and `MD5SUMS.xxh128` must not weaken one.
    const stated = mentionedAlgorithms(statedSums.exec(name)?.[0] ?? '');
    return { algorithms: [...stated, ...bySuffix, ...mentioned], binding: true };
  }
  // `SHA256-b3sum.txt` is a list of SHA-256 digests.
  const bySums = algorithmsOfEnding(sumsName, name);
  const binding = bySums.length > 0 || namedForAlgorithm.test(name);
  return { algorithms: [...mentioned, ...bySums], binding };
}

/** `app.zip` for a list named `app.zip.sha256`. */
export function targetOfList(path: string): string | undefined {
  if (sidecar.test(path)) return path.replace(sidecar, '');
  const target = path.replace(suffix, '');
  const isSidecar = algorithmsOfEnding(suffix, path).length > 0 && lastComponent(target) !== '';
  return isSidecar ? target : undefined;
}
