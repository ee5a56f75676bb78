import { codeOf } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { nearest } from '../core/nearest.js';
import { watchTemporaryFiles } from '../core/temporary-files.js';
import { isWindows } from '../core/windows-paths.js';
import { algorithmNames } from './algorithm-names.js';
import { type Command, type ExitStatus, usageError } from './command.js';
import { removeOnInterruption } from './interruption.js';
import { hasFlag, parseArguments } from './parse-arguments.js';
import { describeError, note, print } from './terminal.js';

export const summaries: Readonly<Record<string, string>> = {
  sum: 'print the checksums of files and directory trees',
  check: 'check files against a checksum list or a digest',
  diff: 'show what changed between directories or checksum lists',
  verify: 'verify a signed file or release',
  sign: 'sign a file',
  keygen: 'make a signing key',
  release: 'write a signed manifest for a directory',
  fetch: 'download, verify and install a release',
  activate: 'switch to a release that was fetched with --no-activate',
  rollback: 'go back to the previous release',
  base64: 'encode or decode Base64',
  worker: 'hash files for clients of a Redis queue',
  info: 'show the back end, CPU features and kernels in use',
};

const overview = `Usage: hashwright COMMAND [OPTION...]
       hashwright -c [LIST...], which is short for 'hashwright check'

${Object.entries(summaries)
  .map(([name, summary]) => `  ${name.padEnd(10)}${summary}`)
  .join('\n')}

Algorithms:
${algorithmNames}

'hashwright COMMAND --help' shows a command's options.
Exit status: 0 all good, 1 a failed check or unreadable input, 2 wrong usage.

Example:
  hashwright sum -r photos -o SHA256SUMS
`;

const usageCodes = ['ERR_HASHWRIGHT_USAGE', 'ERR_HASHWRIGHT_UNKNOWN_ALGORITHM'];

/** Each command loads only when it is run, which keeps start-up short. */
const loaders = new Map<string, () => Promise<{ command: Command }>>([
  ['sum', () => import('./commands/sum.js')],
  ['check', () => import('./commands/check.js')],
  ['diff', () => import('./commands/diff.js')],
  ['verify', () => import('./commands/verify.js')],
  ['sign', () => import('./commands/sign.js')],
  ['keygen', () => import('./commands/keygen.js')],
  ['release', () => import('./commands/release.js')],
  ['fetch', () => import('./commands/fetch.js')],
  ['activate', () => import('./commands/activate.js')],
  ['rollback', () => import('./commands/rollback.js')],
  ['base64', () => import('./commands/base64.js')],
  ['worker', () => import('./commands/worker.js')],
  ['info', () => import('./commands/info.js')],
]);

export async function loadCommand(name: string): Promise<Command> {
  const load = loaders.get(name);
  if (load === undefined) {
    const suggestion = nearest(name, Object.keys(summaries));
    throw usageError(`unknown command ${quote(name)}; the nearest is '${suggestion}'`);
  }
  return (await load()).command;
}

/** Those who come from sha256sum type `hashwright -c LIST`, with other flags in any order. */
async function withCommand(args: string[]): Promise<string[]> {
  const [first = ''] = args;
  if (!first.startsWith('-') || ['--help', '-h', '--version'].includes(first)) return args;
  if (hasFlag(args, (await loadCommand('check')).flags, 'check')) return ['check', ...args];
  throw usageError(`name a command before ${quote(first)}, such as 'sum' or 'check'`);
}

async function dispatch([name, ...rest]: string[]): Promise<ExitStatus> {
  if (name === undefined) {
    process.stderr.write(overview);
    return 2;
  }
  if (name === '--help' || name === '-h' || name === 'help') {
    await print(rest[0] === undefined ? overview : (await loadCommand(rest[0])).help);
    return 0;
  }
  if (name === '--version') {
    const { createRequire } = process.getBuiltinModule('node:module');
    await print(`hashwright ${createRequire(import.meta.url)('../../package.json').version}\n`);
    return 0;
  }
  const command = await loadCommand(name);
  const { flags, operands } = parseArguments(rest, {
    ...command.flags,
    help: { type: 'boolean', short: 'h' },
  });
  if (flags.help) {
    await print(command.help);
    return 0;
  }
  if (!isWindows || !command.operands) return command.run(flags, operands);
  const expanded = (await import('./wildcards.js')).expandWildcards(operands, command.operands);
  for (const failure of expanded.failures) note(describeError(failure));
  if (expanded.failures.length === 0) return command.run(flags, expanded.operands);
  // With no operand left, the command would read standard input.
  if (expanded.operands.length > 0) await command.run(flags, expanded.operands);
  return 1;
}

export async function main(given: string[]): Promise<ExitStatus> {
  watchTemporaryFiles(removeOnInterruption);
  let args = given;
  try {
    args = await withCommand(given);
    return await dispatch(args);
  } catch (error) {
    const code = codeOf(error) ?? '';
    // A reader that left, such as `head`, needs no message; but the work is not known to be good.
    // On Windows, older Nodes call that EOF.
    if (code !== 'EPIPE' && code !== 'EOF') note(describeError(error));
    if (!usageCodes.includes(code)) return 1;
    const name = Object.hasOwn(summaries, args[0] ?? '') ? `${args[0]} ` : '';
    process.stderr.write(`Try 'hashwright ${name}--help'.\n`);
    return 2;
  }
}
