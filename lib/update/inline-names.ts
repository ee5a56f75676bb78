import { refusal } from './errors.js';

// The names that publishers give to a message inside its signature. Nobody runs or unpacks these.
const suffix =
  /\.(?:asc|sig|sign|signed|clear(?:sign(?:ed)?)?|gpg|pgp|txt|text|md|msg|dsc|changes|buildinfo)$/i;
const listName =
  /(?:^|[\\/._-])(?:InRelease|Manifest|[a-z\d]*sums|checksum|digests|(?:sha\d+|md5)(?:sum)?)$/i;

/**
 * The comment or armor around such a message is anyone's text. Served as install.sh, any message
 * that the key ever signed would verify, and then run that text. Only the name is the caller's.
 */
export function refuseDisguisedInline(path: string | Buffer, label: string): void {
  if (suffix.test(String(path)) || listName.test(String(path))) return;
  throw refusal(
    'UNSIGNED_TEXT',
    `${label} has no signature beside it, and is a signed message wrapped in text that anyone ` +
      'could have written; if you expect one under that name, take it out with --copy-to (copyTo)',
  );
}
