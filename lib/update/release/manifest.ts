import { type Document, MiB } from '../document.js';
import type { ReleaseFile, ReleaseLink } from './contents.js';
import { releaseError } from './errors.js';
import { formatStored, hasOnly, isSha256, parseStored } from './json.js';
import { resolveLinks } from './links.js';
import { checkPaths } from './paths.js';
import { isVersion } from './version.js';

export const MAX_MANIFEST_SIZE: number = 64 * MiB;
export const MAX_LABEL_LENGTH = 214;

export interface Manifest {
  product: string;
  version: string;
  /** Undefined for a release that suits every platform. */
  platform: string | undefined;
  expires: Date;
  files: ReleaseFile[];
  /** Absent from a release that has no links. */
  links?: ReleaseLink[] | undefined;
}

/** Whether this can name a product or a platform. */
export function isLabel(value: unknown): value is string {
  if (typeof value !== 'string' || value === '' || value.length > MAX_LABEL_LENGTH) return false;
  return value === value.trim() && !/[\p{Cc}\p{Cs}]/u.test(value);
}

export function formatTime(time: Date): string {
  return time.toISOString().replace('.000Z', 'Z');
}

function parseTime(text: unknown): Date | undefined {
  if (typeof text !== 'string' || !/^\d{4}-/.test(text)) return undefined;
  const time = new Date(text);
  if (Number.isNaN(time.getTime())) return undefined;
  // `Date` also takes 30 February, and times without a zone.
  return text === formatTime(time) || text === time.toISOString() ? time : undefined;
}

function isReleaseFile(value: unknown): value is ReleaseFile {
  if (!hasOnly(value, ['path', 'size', 'sha256', 'executable'])) return false;
  const { path, size, sha256, executable } = value;
  const isSize = Number.isSafeInteger(size) && (size as number) >= 0;
  return typeof path === 'string' && isSize && isSha256(sha256) && typeof executable === 'boolean';
}

function isReleaseLink(value: unknown): value is ReleaseLink {
  if (!hasOnly(value, ['path', 'target'])) return false;
  return typeof value.path === 'string' && typeof value.target === 'string';
}

/** In the lowest version that can hold it, since clients refuse one that is newer than they know. */
export function formatManifest(manifest: Manifest): Buffer {
  const { product, version, platform, files, links } = manifest;
  const formatVersion = links === undefined ? 1 : 2;
  const expires = formatTime(manifest.expires);
  return formatStored({ formatVersion, product, version, platform, expires, files, links });
}

export function parseManifest(document: Document): Manifest {
  const invalid = (problem: string): Error =>
    releaseError(
      'INVALID_MANIFEST',
      `${document.label} is not a valid manifest: ${problem}; the release must be made again`,
    );
  const names = ['product', 'version', 'platform', 'expires', 'files'];
  const fields = parseStored(document, names, invalid, [['links']]);
  const { product, version, platform, files, links = [] } = fields;
  const expires = parseTime(fields.expires);
  if (!isLabel(product)) throw invalid('its product is not a name');
  if (!isVersion(version)) throw invalid('its version is not a semantic version');
  if (platform !== undefined && !isLabel(platform)) throw invalid('its platform is not a name');
  if (expires === undefined) throw invalid('its expiry is not like 2025-06-30T12:00:00Z');
  if (!Array.isArray(files) || files.length === 0) throw invalid('it lists no files');
  const bad = files.findIndex((file) => !isReleaseFile(file));
  if (bad >= 0) throw invalid(`file ${bad + 1} needs exactly path, size, sha256 and executable`);
  if (!Array.isArray(links) || !links.every(isReleaseLink)) {
    throw invalid('each of its links needs exactly path and target');
  }
  checkPaths(
    [...files, ...links].map(({ path }) => path),
    platform,
  );
  resolveLinks({ files, links }, platform);
  return { product, version, platform, expires, files, ...(links.length > 0 && { links }) };
}
