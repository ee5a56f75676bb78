import { type Algorithm, algorithms, findAlgorithm } from '../../core/algorithms.js';

const usualByHexLength = new Map(
  algorithms.filter((a) => a.isUsualForSize).map((a) => [a.digestSize * 2, a]),
);

/** What a digest of this many hex digits most often is. */
export function usualAlgorithm(hexLength: number): Algorithm | undefined {
  return usualByHexLength.get(hexLength);
}

const byShortName = new Map(algorithms.filter((a) => a.shortName).map((a) => [a.shortName, a]));
const SHORT_NAME = `(?:${[...byShortName.keys()].join('|')})`;
/** Spellings that people use beside a row's own name and tag. A new algorithm needs none. */
const LOOSE_NAME =
  'sha[-_ ]?(?:512[-_/t]2(?:24|56)|[23][-_ ]?\\d{3}|\\d{3}|1)|shake-?\\d{3}|' +
  'blake2[bs](?:-?\\d{3})?|r(?:ipe)?md-?160|crc-?(?:32c?|64-?nvme)';
const EXACT_NAME = [...new Set(algorithms.flatMap(({ name, tag }) => [name, tag.toLowerCase()]))];
const NAME = [LOOSE_NAME, ...EXACT_NAME, `${SHORT_NAME}(?=sum)|(?<=\\.)${SHORT_NAME}$`].join('|');
const mention = new RegExp(`(?<![a-z\\d])(?:sha(?:sums?)(\\d{3})|(${NAME}))(?!\\d)`, 'gi');

/** The algorithms that a title or a file name mentions, last first. */
export function mentionedAlgorithms(text: string): Algorithm[] {
  const found = new Set<Algorithm>();
  for (const [, bits, name = `sha${bits}`] of text.matchAll(mention)) {
    const algorithm = byShortName.get(name.toLowerCase()) ?? findAlgorithm(name);
    if (algorithm) found.add(algorithm);
  }
  return [...found].reverse();
}

export interface Hint {
  algorithms: Algorithm[];
  /** Whether a digest that fits none of them is damaged. A passing mention is not binding. */
  binding: boolean;
}

const WRAPPER = '(?:\\.(?:txt|asc|sig))*$';
const namedForAlgorithm = new RegExp(`(?:${NAME}|shasums?\\d{3})(?:sums?)?${WRAPPER}`, 'i');
const sidecar = new RegExp(
  `(?<=[^/\\\\])\\.(?:(?:${NAME})(?:sums?)?|sha|hash|checksum|digest|sum|sri|integrity|etag)${WRAPPER}`,
  'i',
);

export function hintFromListName(path: string): Hint {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  return { algorithms: mentionedAlgorithms(name), binding: namedForAlgorithm.test(name) };
}

/** `app.zip` for a list named `app.zip.sha256`. */
export function targetOfList(path: string): string | undefined {
  return sidecar.test(path) ? path.replace(sidecar, '') : undefined;
}
