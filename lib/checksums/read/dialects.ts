// The table of dialects. A new one needs a file in dialects/ and a row here.
import { certutil } from './dialects/certutil.js';
import { comments } from './dialects/comments.js';
import { debianSections } from './dialects/debian.js';
import { electronBuilder } from './dialects/electron-builder.js';
import { gentooDigests, gentooManifest } from './dialects/gentoo.js';
import { gpg } from './dialects/gpg.js';
import { gsutil } from './dialects/gsutil.js';
import { hashdeep, md5deep } from './dialects/hashdeep.js';
import { hiddenLines } from './dialects/hidden-lines.js';
import { json } from './dialects/json.js';
import { markdownBullets, markdownTable } from './dialects/markdown.js';
import { nameFirst } from './dialects/name-first.js';
import { powershellCsv, powershellList, powershellTable } from './dialects/powershell.js';
import { sfv } from './dialects/sfv.js';
import { bsd, gnu } from './dialects/unix.js';
import type { Dialect, RowSink } from './row.js';
import type { Titles } from './titles.js';

/** A line goes to each `follow` in this order, and then to each `read`, until one takes it. */
export const dialects: readonly ((sink: RowSink, titles: Titles) => Dialect)[] = [
  electronBuilder,
  hiddenLines,
  comments,
  // A size of eight digits would pass for a CRC.
  md5deep,
  gnu,
  bsd,
  json,
  // These three hold a heading back. If it is a title, it must count before the lines under it.
  gsutil,
  gpg,
  certutil,
  gentooDigests,
  gentooManifest,
  powershellList,
  debianSections,
  hashdeep,
  markdownTable,
  powershellCsv,
  powershellTable,
  sfv,
  // Nearly any line that ends in a digest fits these.
  markdownBullets,
  nameFirst,
];
