import type { EntryKind } from '../backend/file-backend.js';
import { checkCallback, refusePromise } from '../core/options.js';
import { type NamedPath, namePath } from '../core/paths.js';
import type { IoOptions } from '../hash/work-options.js';
import { type Branch, type Folder, Prefetcher, pathIn } from './prefetch.js';
import { bindToCaller, Runs } from './runs.js';

export interface SkippedEntry extends NamedPath {
  kind: 'pipe' | 'socket' | 'device' | 'link to a directory';
}

export interface WalkOptions {
  /** Leaves out a file, or a directory with all below it. `path` is relative, with `/`. */
  exclude?: ((path: string, isDirectory: boolean) => boolean) | undefined;
  /** Told of what is passed over because it is no regular file. */
  onSkip?: ((entry: SkippedEntry) => void) | undefined;
}

export const WALK_OPTIONS: readonly string[] = ['exclude', 'onSkip'];

/** A file to hash or, with `error`, a directory that could not be listed. */
export interface TreeEntry {
  path: string | Buffer;
  error?: Error;
}

const MAX_RUN = 256;

class Walk {
  readonly #options: WalkOptions;
  readonly #prefetcher: Prefetcher;
  /** From the root down to where the walk is. */
  readonly #folders: Folder[] = [];
  /** The branch that the walk has come to, until it is entered. */
  #waiting: Branch | undefined;

  constructor(path: string | Buffer, options: WalkOptions & IoOptions) {
    this.#options = options;
    this.#waiting = { path, isLink: false, prefix: '', parent: undefined, found: undefined };
    this.#prefetcher = new Prefetcher(this.#waiting, options.exclude, options.ioDepth);
  }

  async *runs(): AsyncGenerator<TreeEntry[]> {
    while (this.#waiting !== undefined || this.#folders.length > 0) {
      this.#prefetcher.refill();
      if (this.#waiting !== undefined) await this.#prefetcher.waitFor(this.#waiting);
      const run = this.#takeRun();
      if (run.length > 0) yield run;
    }
  }

  /** Goes as far as it can without waiting for a listing. */
  #takeRun(): TreeEntry[] {
    const run: TreeEntry[] = [];
    while (run.length < MAX_RUN) {
      const folder = this.#folders.at(-1);
      if (this.#waiting !== undefined) {
        if (this.#waiting.found === undefined) break;
        this.#enter(this.#waiting, run);
      } else if (folder === undefined) break;
      else if (folder.next === folder.names.length) this.#folders.pop();
      else this.#step(folder, run);
    }
    return run;
  }

  #step(folder: Folder, run: TreeEntry[]): void {
    const position = folder.next++;
    const kind = folder.kinds[position] as EntryKind;
    const name = folder.names[position] as string | Buffer;
    if (kind === 'directory' || kind === 'link') {
      this.#waiting = folder.branches[position];
      // Dropping the reference lets the garbage collector free a subtree once it has been walked.
      if (this.#waiting !== undefined) folder.branches[position] = undefined;
    } else if (!this.#options.exclude?.(folder.prefix + name, false)) {
      this.#offer(pathIn(folder, name), kind, run);
    }
  }

  #enter(branch: Branch, run: TreeEntry[]): void {
    const { path } = branch;
    const found = branch.found as NonNullable<Branch['found']>;
    this.#waiting = undefined;
    this.#prefetcher.release(branch);
    if (typeof found === 'string') this.#offer(path, found, run);
    else if ('names' in found) this.#folders.push(found);
    else run.push({ path, error: found });
  }

  /** `kind` is what `path` leads to, so a directory here was reached through a link. */
  #offer(path: string | Buffer, kind: EntryKind, run: TreeEntry[]): void {
    if (kind === 'file' || kind === 'link') run.push({ path });
    else {
      const skipped = kind === 'directory' ? 'link to a directory' : kind;
      this.#options.onSkip?.({ ...namePath(path), kind: skipped });
    }
  }
}

/** The regular files under a directory, and links to such, in the byte order of their paths. */
export function walkTree(
  root: string | Buffer,
  options: WalkOptions & IoOptions = {},
): Runs<TreeEntry> {
  checkCallback('exclude', options.exclude);
  checkCallback('onSkip', options.onSkip);
  const { exclude, onSkip, ioDepth } = options;
  const isExcluded: WalkOptions['exclude'] =
    exclude && ((path, isDirectory) => refusePromise('exclude', exclude(path, isDirectory)));
  const bound = { exclude: bindToCaller(isExcluded), onSkip: bindToCaller(onSkip), ioDepth };
  return new Runs(new Walk(root, bound).runs());
}
