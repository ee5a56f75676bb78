// The files and links that a manifest lists.

export interface ReleaseFile {
  /** Relative to the release's directory, with `/` between names. */
  path: string;
  size: number;
  /** In lower-case hex. */
  sha256: string;
  executable: boolean;
}

export interface ReleaseLink {
  /** Relative to the release's directory, with `/` between names. */
  path: string;
  /** The link's own text, which is relative to the link's folder. */
  target: string;
}

/** What a release's directory holds. */
export interface Contents<File = ReleaseFile> {
  files: readonly File[];
  links?: readonly ReleaseLink[] | undefined;
}

export function totalSize(files: readonly { size: number }[]): number {
  return files.reduce((total, { size }) => total + size, 0);
}

export function haveSameContents(a: Contents, b: Contents): boolean {
  const describe = ({ files, links = [] }: Contents): string[] => [
    ...files.map(({ path, size, sha256, executable }) => `${size} ${sha256} ${executable} ${path}`),
    ...links.map(({ path, target }) => `${path}\n${target}`),
  ];
  const [known, other] = [new Set(describe(a)), describe(b)];
  return known.size === other.length && other.every((entry) => known.has(entry));
}

/** The folders that hold these files and links, each after its parent. */
export function foldersOf({ files, links = [] }: Contents): string[] {
  const folders = new Set<string>();
  for (const { path } of [...files, ...links]) {
    for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) {
      if (folders.has(path.slice(0, end))) break;
      folders.add(path.slice(0, end));
    }
  }
  return [...folders].sort();
}
