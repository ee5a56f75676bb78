// Lists directories and follows links ahead of a walk, so that the hashing threads don't wait.
import type { EntryKind, Finding, Listing, Probe } from '../backend/file-backend.js';
import { fileBackend } from '../backend/select-files.js';

const PROBES_PER_TRIP = 256;
/** Entries that may wait in folders which the walk has not entered. */
const MAX_AHEAD = 16_384;
/** The most that one folder counts for, so that a huge one does not stop the scouting by itself. */
const MAX_WEIGHT = MAX_AHEAD / 4;
const SEPARATOR = process.platform === 'win32' ? '\\' : '/';

export type Exclude = (path: string, isDirectory: boolean) => boolean;

export interface Folder extends Listing {
  /** Its path, and its path below the root, each ready for a name to be added. */
  base: string | Buffer;
  prefix: string;
  /** By position, the directories and links that are not excluded. */
  branches: (Branch | undefined)[];
  /** The position that the walk has come to. */
  next: number;
}

export interface Branch extends Probe {
  prefix: string;
  parent: Folder | undefined;
  found: Folder | EntryKind | Error | undefined;
}

export function pathIn({ base }: Folder, name: string | Buffer): string | Buffer {
  if (typeof base === 'string' && typeof name === 'string') return base + name;
  return Buffer.concat([Buffer.from(base), Buffer.from(name)]);
}

function withSeparator(path: string | Buffer): string | Buffer {
  const text = typeof path === 'string' ? path : path.toString('latin1');
  if (text.endsWith('/') || text.endsWith(SEPARATOR)) return path;
  return typeof path === 'string' ? path + SEPARATOR : Buffer.from(text + SEPARATOR, 'latin1');
}

function weightOf(found: Branch['found']): number {
  return typeof found === 'object' && 'names' in found
    ? Math.min(found.names.length + 1, MAX_WEIGHT)
    : 1;
}

/** It calls `exclude` only from its methods, and so never once the walk has been left. */
export class Scout {
  readonly #exclude: Exclude | undefined;
  /** Branches that are still to be probed. The walk comes to the last one first. */
  readonly #unseen: Branch[];
  #ahead = 0;
  /** Set until its findings are taken in. */
  #trip: Promise<void> | undefined;
  #findings: Finding[] | undefined;

  constructor(root: Branch, exclude: Exclude | undefined) {
    this.#unseen = [root];
    this.#exclude = exclude;
  }

  /** Takes in what has been found, and sets out again if there is room. */
  keepAhead(): void {
    if (this.#findings !== undefined) this.#takeIn(this.#findings);
    if (this.#trip === undefined && this.#ahead < MAX_AHEAD) this.#setOut(() => true);
  }

  /** Resolves once `branch`, which is the walk's next, has been probed. */
  async reach(branch: Branch): Promise<void> {
    while (branch.found === undefined) {
      // With no room, only its siblings go along. That bounds the excess by the tree's depth.
      if (this.#trip === undefined) this.#setOut(({ parent }) => parent === branch.parent);
      await this.#trip;
      this.keepAhead();
    }
  }

  /** Frees the room of a branch that the walk has come to. */
  pass({ found }: Branch): void {
    this.#ahead -= weightOf(found);
  }

  #setOut(isWanted: (branch: Branch) => boolean): void {
    const nearest = this.#unseen.slice(-PROBES_PER_TRIP).reverse();
    const end = nearest.findIndex((branch) => !isWanted(branch));
    const probes = end < 0 ? nearest : nearest.slice(0, end);
    if (probes.length === 0) return;
    this.#trip = fileBackend.probe(probes).then((findings) => {
      this.#findings = findings;
    });
    // A failure is thrown when the walk needs these branches, if it ever does.
    this.#trip.catch(() => {});
  }

  #takeIn(findings: Finding[]): void {
    this.#trip = undefined;
    this.#findings = undefined;
    const below: Branch[] = [];
    for (const finding of findings) {
      const branch = this.#unseen.pop() as Branch;
      const isListing = typeof finding === 'object' && 'names' in finding;
      branch.found = isListing ? this.#open(branch, finding, below) : finding;
      this.#ahead += weightOf(branch.found);
    }
    for (const branch of below.reverse()) this.#unseen.push(branch);
  }

  #open({ path, prefix }: Branch, { names, kinds }: Listing, below: Branch[]): Folder {
    const parent: Folder = {
      names,
      kinds,
      base: withSeparator(path),
      prefix,
      branches: [],
      next: 0,
    };
    for (let i = 0; i < kinds.length; i++) {
      const isLink = kinds[i] === 'link';
      if (!isLink && kinds[i] !== 'directory') continue;
      const name = names[i] as string | Buffer;
      if (this.#exclude?.(prefix + name, !isLink)) continue;
      const branch: Branch = {
        path: pathIn(parent, name),
        isLink,
        prefix: `${prefix}${name}/`,
        parent,
        found: undefined,
      };
      parent.branches[i] = branch;
      below.push(branch);
    }
    return parent;
  }
}
