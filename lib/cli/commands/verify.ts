import { stat } from 'node:fs/promises';
import { escapeText } from '../../core/escape.js';
import { refuseContents } from '../../core/given-path.js';
import { isNamedPipe } from '../../core/windows-paths.js';
import { formatNames } from '../../update/formats/format.js';
import { isPointerFile } from '../../update/release/install/layout.js';
import { type VerifiedFile, verifyFile } from '../../update/verify-file.js';
import type { VerifyFileOptions } from '../../update/verify-options.js';
import { defineCommand, usageError } from '../command.js';
import { algorithmFlag, choiceFlag, requiredFlag } from '../flag-values.js';
import { withProgress } from '../progress.js';
import { dateFlag, releaseFlags, trustFlags } from '../release/trust-flags.js';
import {
  describeSigstore,
  sigstoreFlags,
  sigstoreHelp,
  toSigstoreOptions,
} from '../sigstore-flags.js';
import { note, print, toJson } from '../terminal.js';

const help = `Usage: hashwright verify FILE|-|DIR --key KEY [OPTION...]
Exits with 0 only if a trusted key signed FILE, standard input or DIR's release.

  -k, --key KEY         a public key to trust, as a file or text; may repeat
  -s, --signature SIG   by default it is looked for beside FILE or LIST
      --format FORMAT   raw, minisign, minisign-legacy, tauri, signify, ssh or
                        openpgp; by default the key's form and comment decide
      --checksums LIST  verify LIST, then FILE by its entry (or --name NAME)
  -a, --algorithm NAME  raw: the hash, sha256 by default; --pss for RSA-PSS
      --namespace NAME  ssh: what it was signed for, 'file' by default
      --allow-text-mode, --allow-expired-key  openpgp: accept such a signature
      --allow-weak      accept MD5, SHA-1, DSA and RSA under 2,048 bits
      --now DATE        judge expiry at this ISO 8601 date
      --copy-to PATH    put exactly the verified bytes there
  -q, --quiet, --json   print nothing on success, or the result as JSON
${sigstoreHelp}For DIR: --product NAME, --platform NAME  refuse a release of, or for, any other
  --current-version V   refuse an older one, unless --allow-downgrade
  --threshold N         how many of the keys must have signed; 1 by default

Example:
  hashwright verify app.tar.gz --key minisign.pub
`;

function describe(path: string, verified: VerifiedFile): string {
  const { format, fingerprint, size, checksum, trustedComment } = verified;
  const lines = [`${path}: OK`, `  format: ${format}`, `  key: ${fingerprint}`, `  size: ${size}`];
  lines.push(...describeSigstore(verified));
  if (checksum) lines.push(`  ${checksum.algorithm}: ${checksum.digest}`);
  if (trustedComment !== undefined) lines.push(`  trusted comment: ${trustedComment}`);
  return lines.map((line) => `${escapeText(line)}\n`).join('');
}

async function verifyStdin(options: VerifyFileOptions): Promise<VerifiedFile> {
  const { readStdin } = await import('../stdin.js');
  const { verifySource } = await import('../../update/verify-stream.js');
  return verifySource(readStdin(), options, { label: 'standard input', isLazy: true });
}

export const command = defineCommand({
  help,
  operands: 'one path',
  flags: {
    ...trustFlags,
    ...sigstoreFlags,
    signature: { type: 'string', short: 's' },
    format: { type: 'string' },
    checksums: { type: 'string' },
    name: { type: 'string' },
    algorithm: { type: 'string', short: 'a' },
    pss: { type: 'boolean' },
    namespace: { type: 'string' },
    'allow-text-mode': { type: 'boolean' },
    'allow-expired-key': { type: 'boolean' },
    'copy-to': { type: 'string' },
  },

  async run(flags, [path, extra]) {
    if (path === undefined) throw usageError("name a file, or a release's directory, to verify");
    if (extra !== undefined)
      throw usageError('name one file; its signature goes after --signature');
    const releaseFlag = Object.keys(releaseFlags).find((name) => name in flags);
    if (releaseFlag) await refuseContents(path, 'the release to verify');
    // With a release's flag, a path that is not there is reported as such, and not as a file.
    const isStdin = path === '-';
    const found =
      isStdin || isNamedPipe(path)
        ? undefined
        : await (releaseFlag ? stat(path) : stat(path).catch(() => undefined));
    if (found?.isDirectory() || (!isStdin && (await isPointerFile(path)))) {
      const { verifyDirectory } = await import('../release/verify-directory.js');
      return verifyDirectory(path, flags);
    }
    if (releaseFlag) throw usageError(`--${releaseFlag} applies to a release, not to a file`);
    if (flags.name !== undefined) requiredFlag('checksums', flags.checksums);
    if (isStdin && flags.checksums !== undefined && flags.name === undefined) {
      throw usageError('standard input has no name to look up in --checksums; give it with --name');
    }
    const isKeyless = Object.keys(sigstoreFlags).some((name) => name in flags);
    const options = {
      ...toSigstoreOptions(flags),
      keys: isKeyless ? flags.key : requiredFlag('key', flags.key),
      signature: flags.signature,
      format: choiceFlag('format', flags.format, formatNames),
      checksums: flags.checksums,
      name: flags.name,
      algorithm: flags.algorithm && algorithmFlag(flags.algorithm),
      pss: flags.pss,
      namespace: flags.namespace,
      allowTextMode: flags['allow-text-mode'],
      allowExpiredKey: flags['allow-expired-key'],
      allowWeak: flags['allow-weak'],
      now: dateFlag(flags.now),
      copyTo: flags['copy-to'],
    };
    const verified = await withProgress(path, (onProgress) =>
      isStdin
        ? verifyStdin({ ...options, onProgress })
        : verifyFile(path, { ...options, onProgress }),
    );
    for (const warning of verified.warnings) note(warning);
    if (flags.json) await print(toJson({ path, ...verified, content: undefined }));
    else if (!flags.quiet) await print(describe(path, verified));
    return 0;
  },
});
