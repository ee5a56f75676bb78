// Which links a manifest may list: those that lead to one of the release's own files or folders.
import { quote } from '../../core/escape.js';
import type { Contents, ReleaseLink } from './contents.js';
import { releaseError } from './errors.js';
import { findUnsafeText, mayBeForWindows } from './paths.js';

/** macOS follows 32 links in one path, and `current` is one of them. */
const MAX_LINKS_FOLLOWED = 30;
const MAX_TARGET_SIZE = 1023;

interface Folder {
  parent: Folder | undefined;
  entries: Map<string, Folder | Link | 'file'>;
}

interface Link extends ReleaseLink {
  folder: Folder;
  end?: End;
}

/** Where a link leads, and how many links are followed on the way, counting itself. */
interface End {
  entry: Folder | 'file';
  followed: number;
}

export interface ResolvedLink extends ReleaseLink {
  /** Windows must be told this when the link is made. */
  type: 'dir' | 'file';
}

function folderFor(root: Folder, path: string): [folder: Folder, name: string] {
  const names = path.split('/');
  let folder = root;
  for (const name of names.slice(0, -1)) {
    if (!folder.entries.has(name)) folder.entries.set(name, { parent: folder, entries: new Map() });
    folder = folder.entries.get(name) as Folder;
  }
  return [folder, names.at(-1) as string];
}

function findFormProblem(target: string): string | undefined {
  if (/^(?:\/|[A-Za-z]:)/.test(target)) return 'is absolute; make it relative';
  if (target === '' || Buffer.byteLength(target) > MAX_TARGET_SIZE) {
    return `is empty, or over ${MAX_TARGET_SIZE} bytes long`;
  }
  return findUnsafeText(target);
}

/**
 * Follows each link as the system would, through other links, and refuses one that leaves the
 * release even for a step. The paths must have passed `checkPaths`. Names must match exactly, so
 * that a file system which ignores case cannot find another way.
 */
export function resolveLinks(
  { files, links = [] }: Contents<{ path: string }>,
  platform: string | undefined,
  reason: 'UNSAFE_PATH' | 'NOT_A_FILE' = 'UNSAFE_PATH',
): ResolvedLink[] {
  if (links.length === 0) return [];
  const forWindows = mayBeForWindows(platform);
  const refuse = ({ path, target }: ReleaseLink, problem: string): Error =>
    releaseError(
      reason,
      `a release cannot hold the link ${quote(path)}, whose target ${quote(target)} ${problem}`,
    );
  const tooFar = (link: Link): Error =>
    refuse(link, `leads in a loop, or through more than ${MAX_LINKS_FOLLOWED} links`);

  const follow = (link: Link, depth: number): End => {
    if (link.end !== undefined) return link.end;
    if (depth > MAX_LINKS_FOLLOWED) throw tooFar(link);
    const problem = findFormProblem(link.target);
    if (problem !== undefined) throw refuse(link, problem);
    const end: End = { entry: link.folder, followed: 1 };
    for (const name of link.target.split('/')) {
      if (end.entry === 'file') throw refuse(link, 'takes a file for a folder');
      if (name === '' || name === '.') continue;
      if (name === '..' && forWindows && end.followed > 1) {
        throw refuse(link, "has '..' after another link, which Windows resolves differently");
      }
      const next = name === '..' ? end.entry.parent : end.entry.entries.get(name);
      if (next === undefined) {
        throw refuse(
          link,
          name === '..'
            ? 'leads outside the release; put a copy in its place, or exclude it'
            : 'is missing, excluded, an empty folder or spelt in another case; correct or exclude it',
        );
      }
      if (next === 'file' || 'entries' in next) end.entry = next;
      else {
        const inner = follow(next, depth + 1);
        end.entry = inner.entry;
        end.followed += inner.followed;
        if (end.followed > MAX_LINKS_FOLLOWED) throw tooFar(link);
      }
    }
    link.end = end;
    return end;
  };

  const root: Folder = { parent: undefined, entries: new Map() };
  for (const { path } of files) {
    const [folder, name] = folderFor(root, path);
    folder.entries.set(name, 'file');
  }
  const placed = links.map(({ path, target }) => {
    const [folder, name] = folderFor(root, path);
    const link: Link = { path, target, folder };
    folder.entries.set(name, link);
    return link;
  });
  return placed.map((link) => ({
    path: link.path,
    target: link.target,
    type: follow(link, 1).entry === 'file' ? 'file' : 'dir',
  }));
}
