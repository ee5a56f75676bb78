// Builds a whole, verified and synced release in our own folder.
import { mkdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, unsupported } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { rename, rm } from '../../../core/file-system.js';
import { isWindows } from '../../../core/windows-paths.js';
import { foldersOf, type ReleaseLink } from '../contents.js';
import { releaseError } from '../errors.js';
import { resolveLinks } from '../links.js';
import { MANIFEST_NAME, SIGNATURES_NAME } from '../paths.js';
import type { Offer } from '../transfer/fetch-manifest.js';
import { listTree } from '../tree.js';
import { forEachAtOnce } from './each.js';
import type { Download } from './gather.js';
import { type Layout, syncFolder, tryLink, writeNewFile } from './layout.js';

/** Finds out by making one, before anything is downloaded. */
export async function requireLinks(layout: Layout, links: readonly ReleaseLink[]): Promise<void> {
  await rm(layout.temporary, { force: true });
  const canLink = await tryLink('state.json', layout.temporary);
  await rm(layout.temporary, { force: true });
  if (canLink) return;
  const fix = isWindows ? 'turn on Developer Mode, use an NTFS drive' : 'use another file system';
  throw unsupported(
    `the release has links, such as ${quote(links[0]?.path ?? '')}, and none can be made in ` +
      `${quote(layout.root)}; ${fix}, or ask the publisher for a release without links`,
  );
}

function collision(): Error {
  return releaseError(
    'UNSAFE_PATH',
    "two of the release's paths name one file on this file system; tell the publisher",
  );
}

/** Moves the gathered files into the staging folder, in the release's own shape. */
export async function assemble(layout: Layout, offer: Offer, downloads: Download[]): Promise<void> {
  const { staging } = layout;
  const { release } = offer;
  const folders = ['', ...foldersOf(release)].map((folder) => join(staging, folder));
  for (const folder of folders) await mkdir(folder, { mode: 0o755 });
  await forEachAtOnce(downloads, undefined, ({ file, name }) =>
    rename(join(layout.downloads, name), join(staging, file.path)),
  );
  // After the files, since one that has the short name of either would replace it on Windows.
  await writeNewFile(join(staging, MANIFEST_NAME), offer.manifest.bytes);
  await writeNewFile(join(staging, SIGNATURES_NAME), offer.signatures.bytes);
  // Last of all, so that nothing can be written through one. A link never replaces anything.
  await forEachAtOnce(resolveLinks(release, release.platform), undefined, (link) =>
    symlink(link.target, join(staging, link.path), link.type).catch((error) => {
      throw codeOf(error) === 'EEXIST' ? collision() : error;
    }),
  );
  // The last word on collisions belongs to the file system, as with Windows's short names.
  const { files, links } = await listTree(staging);
  if (files.length !== downloads.length || links.length !== (release.links?.length ?? 0)) {
    throw collision();
  }
  await forEachAtOnce(folders, undefined, syncFolder);
}
