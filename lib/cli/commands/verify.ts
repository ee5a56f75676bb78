import { escapeText } from '../../core/escape.js';
import { formatNames } from '../../update/formats/format.js';
import { resolveNow } from '../../update/policy.js';
import { type VerifiedFile, verifyFile } from '../../update/verify-file.js';
import { defineCommand, usageError } from '../command.js';
import { requiredFlag } from '../flag-values.js';
import { choiceFlag } from '../signing/choice.js';
import { withProgress } from '../signing/progress.js';
import { note, print } from '../terminal.js';

const help = `Usage: hashwright verify FILE --key KEY [OPTION...]
Exits with 0 only if a trusted key signed FILE.

  -k, --key KEY         a public key to trust, as a file or text; may repeat
  -s, --signature SIG   by default it is looked for beside FILE or LIST
      --format FORMAT   raw, minisign, minisign-legacy, tauri, signify, ssh or
                        openpgp; by default the key's form and comment decide
      --checksums LIST  verify LIST, then FILE by its entry (or --name NAME)
  -a, --algorithm NAME  raw: the hash, sha256 by default; --pss for RSA-PSS
      --namespace NAME  ssh: what it was signed for, 'file' by default
      --allow-text-mode openpgp: accept a detached text-mode signature
      --allow-weak      accept MD5, SHA-1, DSA and RSA under 2,048 bits
      --now DATE        judge expiry at this ISO 8601 date
      --copy-to PATH    put exactly the verified bytes there
  -q, --quiet, --json   print nothing on success, or the result as JSON

Example:
  hashwright verify app.tar.gz --key minisign.pub
`;

function dateFlag(text: string | undefined): Date {
  try {
    return resolveNow(text);
  } catch {
    throw usageError('--now takes an ISO 8601 date, such as 2025-06-30T12:00:00Z');
  }
}

function describe(path: string, verified: VerifiedFile): string {
  const { format, fingerprint, size, checksum, trustedComment } = verified;
  const lines = [`${path}: OK`, `  format: ${format}`, `  key: ${fingerprint}`, `  size: ${size}`];
  if (checksum) lines.push(`  ${checksum.algorithm}: ${checksum.digest}`);
  if (trustedComment !== undefined) lines.push(`  trusted comment: ${trustedComment}`);
  return lines.map((line) => `${escapeText(line)}\n`).join('');
}

/** JSON leaves some characters bare that a terminal acts on. */
function toJson(value: object): string {
  const toEscape = (c: string): string => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value).replace(/[\u007f-\uffff]/g, toEscape)}\n`;
}

export const command = defineCommand({
  help,
  flags: {
    key: { type: 'string', short: 'k', multiple: true },
    signature: { type: 'string', short: 's' },
    format: { type: 'string' },
    checksums: { type: 'string' },
    name: { type: 'string' },
    algorithm: { type: 'string', short: 'a' },
    pss: { type: 'boolean' },
    namespace: { type: 'string' },
    'allow-text-mode': { type: 'boolean' },
    'allow-weak': { type: 'boolean' },
    now: { type: 'string' },
    'copy-to': { type: 'string' },
    quiet: { type: 'boolean', short: 'q' },
    json: { type: 'boolean' },
  },

  async run(flags, [path, extra]) {
    if (path === undefined) throw usageError('name a file to verify');
    if (extra !== undefined)
      throw usageError('name one file; its signature goes after --signature');
    if (flags.name !== undefined) requiredFlag('checksums', flags.checksums);
    const options = {
      keys: requiredFlag('key', flags.key),
      signature: flags.signature,
      format: choiceFlag('format', flags.format, formatNames),
      checksums: flags.checksums,
      name: flags.name,
      algorithm: flags.algorithm,
      pss: flags.pss,
      namespace: flags.namespace,
      allowTextMode: flags['allow-text-mode'],
      allowWeak: flags['allow-weak'],
      now: dateFlag(flags.now),
      copyTo: flags['copy-to'],
    };
    const verified = await withProgress(path, (onProgress) =>
      verifyFile(path, { ...options, onProgress }),
    );
    for (const warning of verified.warnings) note(warning);
    if (flags.json) await print(toJson({ path, ...verified, content: undefined }));
    else if (!flags.quiet) await print(describe(path, verified));
    return 0;
  },
});
