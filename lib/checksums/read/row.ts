import type { Algorithm } from '../../core/algorithms.js';
import type { ChecksumEntry } from '../entry.js';
import type { DigestText } from './digest-text.js';

/** What a dialect finds on a line, before its algorithm is settled. */
export interface Row {
  line: number;
  /** Undefined for a bare digest. */
  name: string | undefined;
  /** Undefined if the digest cannot be read. */
  digest: DigestText | undefined;
  tag?: string | undefined;
  size?: number | undefined;
  partSize?: number | undefined;
  rawPath?: Buffer | undefined;
  /** Written by a Windows tool, so an absolute path is another machine's. */
  windows?: boolean;
  alternatives?: string[];
  /**
   * Set by a dialect whose lines could also be another's, damaged or with an odd name. All the rows
   * of the list must then have this layout.
   */
  layout?: string;
  /** With a layout, what in a name shows that a line end was lost. Any digest does by default. */
  nextEntry?: RegExp;
  /** Puts the list under the "Stricter rules" of docs/dialects.md, as a layout does too. */
  isStrict?: boolean;
}

/** Each digest of a file costs the length of its name. */
export const MAX_DIGESTS_PER_FILE = 64;

/** A comment has named the algorithm of the digests below it that have this length. */
export interface Section {
  tag: string;
  hexLength: number;
}

export interface RowSink {
  readonly listName: string;
  /** What the caller or the list's name says that the algorithm is. */
  readonly expected: Algorithm | undefined;
  readonly entries: Iterable<ChecksumEntry> & { readonly length: number };
  /** The lines that an HTML comment or a strike-through touches. */
  readonly hiddenLines: Set<number>;
  isSfv: boolean;
  section: Section | undefined;
  partSize: number | undefined;
  add(row: Row): void;
  damaged(line: number, cause: string): void;
}

/** `follow` and `read` say whether the line belongs to this dialect. */
export interface Dialect {
  /** For what depends on earlier lines. It is asked before any `read`, of blank lines too. */
  follow?(text: string, line: number): boolean;
  read?(text: string, line: number): boolean;
  /** Sees each line that is taken for a title, untrimmed. */
  onTitle?(text: string, line: number): void;
  /** Whether indented lines are now someone's text, in which nothing has a meaning. */
  isQuoting?(): boolean;
  end?(): void;
}
