// Reads an attestation's in-toto statement, and compares its subjects with the file.
import { resolveAlgorithm } from '../../core/algorithms.js';
import { DEFAULT_LIMITS } from '../../core/document-limits.js';
import { codeOf, messageOf } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { parseCheckedJson } from '../../core/json-scan.js';
import { isRecord } from '../../core/options.js';
import { type HashedContent, type WantedDigest, wantDigest } from '../content-digests.js';
import { refusal } from '../errors.js';
import { parseJson, pick } from './json-values.js';
import type { InTotoStatement } from './options.js';

const STATEMENT_TYPES = ['https://in-toto.io/Statement/v1', 'https://in-toto.io/Statement/v0.1'];
/** As in-toto spells them. Its other names are weak, or are not digests of a file's bytes. */
const STRONG_DIGEST = /^sha(?:(?:3_)?(?:224|256|384|512)|512_224|512_256)$/;

function isSubject(value: unknown): boolean {
  const [name = '', digest] = [pick(value, 'name'), pick(value, 'digest')];
  return isRecord(digest) && [name, ...Object.values(digest)].every((v) => typeof v === 'string');
}

function parsePayload(payload: Buffer, warnings: string[]): unknown {
  try {
    return parseCheckedJson(payload);
  } catch (error) {
    if (codeOf(error) !== 'ERR_HASHWRIGHT_UNREPRESENTABLE') throw error;
    warnings.push('the statement has a number that JavaScript cannot hold, which was rounded');
    return parseJson(payload.toString(), DEFAULT_LIMITS.maxValues);
  }
}

export function readStatement(
  payload: Buffer,
  label: string,
): { statement: InTotoStatement; warnings: string[] } {
  const malformed = (why: string, cause?: unknown): Error =>
    refusal('WRONG_FORMAT', `${label} signs no valid in-toto statement: ${why}`, cause);
  const warnings: string[] = [];
  let json: unknown;
  try {
    json = parsePayload(payload, warnings);
  } catch (cause) {
    throw malformed(escapeText(messageOf(cause)), cause);
  }
  const subject = pick(json, 'subject');
  if (!STATEMENT_TYPES.some((type) => type === pick(json, '_type'))) {
    throw malformed('its _type is not that of version 0.1 or 1');
  }
  if (typeof pick(json, 'predicateType') !== 'string') throw malformed('it has no predicateType');
  if (!Array.isArray(subject) || subject.length === 0 || !subject.every(isSubject)) {
    throw malformed('its subject is not a list of names and digests');
  }
  return { statement: json as InTotoStatement, warnings };
}

/** A file is a subject if it has all the strong digests of one. Names are not compared. */
export function startSubjectCheck(
  { subject }: InTotoStatement,
  label: string,
): { digests: WantedDigest[]; holds(file: HashedContent): boolean } {
  const subjects = subject
    .map(({ digest }) => Object.entries(digest).filter(([name]) => STRONG_DIGEST.test(name)))
    .filter((entries) => entries.length > 0);
  if (subjects.length === 0) {
    throw refusal(
      'WEAK_ALGORITHM',
      `${label} gives no SHA-2 or SHA-3 digest of any file; ask the publisher for SHA-256`,
    );
  }
  const names = [...new Set(subjects.flat().map(([name]) => name))];
  const wanted = names.map((name) => {
    return [name, wantDigest(resolveAlgorithm(name.replace('_', '-')))] as const;
  });
  return {
    digests: wanted.map(([, digest]) => digest),
    holds({ digestOf }) {
      const actual = new Map(wanted.map(([name, one]) => [name, digestOf(one).toString('hex')]));
      return subjects.some((entries) =>
        entries.every(([name, hex]) => actual.get(name) === hex.toLowerCase()),
      );
    },
  };
}
