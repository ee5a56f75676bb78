import { createSign, createVerify, generateKeyPairSync } from 'node:crypto';
import { createReadStream, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { hashFile } from 'hashwright';
import { verifyStream } from 'hashwright/update';
import type { Case, Row, Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { GiB, MiB, oneFile, scratchDirectory } from '../harness/inputs.js';
import { addedMemory, bin, hasProgram, output } from '../harness/processes.js';

type CommandLine = [program: string, ...args: string[]];

interface Signed {
  /** The tool's own verification, which exits with 0 only for a good signature. */
  check: CommandLine;
  options: { key: string; signature?: string; checksums?: string; name?: string; format?: string };
}

interface Format {
  name: string;
  tool: string;
  atLeast?: number;
  /** Signs `file`. `at` gives a path in a new directory. */
  sign(file: string, at: (name: string) => string): Promise<Signed>;
}

const MAX_ADDED_MIB = 64;

const run = ([program, ...args]: CommandLine): Promise<string> => output(program, args);
/** For the tools that read the file from standard input only. */
const fromFile = (file: string, command: CommandLine): CommandLine => [
  'sh',
  '-c',
  'exec "$@" <"$0"',
  file,
  ...command,
];

function openssl(name: string, keyOptions: string[]): Format {
  const isEd25519 = keyOptions.includes('ed25519');
  return {
    name: `raw ${name}`,
    tool: 'openssl',
    async sign(file, at) {
      const [secret, key, signature] = [at('secret'), at('key'), at('signature')];
      await run(['openssl', 'genpkey', ...keyOptions, '-out', secret]);
      await run(['openssl', 'pkey', '-in', secret, '-pubout', '-out', key]);
      const options = { key, signature };
      if (!isEd25519) {
        await run(['openssl', 'dgst', '-sign', secret, '-out', signature, file]);
        return {
          options,
          check: ['openssl', 'dgst', '-verify', key, '-signature', signature, file],
        };
      }
      const pkeyutl: CommandLine = ['openssl', 'pkeyutl', '-rawin', '-in', file];
      await run([...pkeyutl, '-sign', '-inkey', secret, '-out', signature]);
      return {
        options,
        check: [...pkeyutl, '-verify', '-pubin', '-inkey', key, '-sigfile', signature],
      };
    },
  };
}

function minisign(format: string): Format {
  return {
    name: format,
    tool: 'minisign',
    async sign(file, at) {
      const [secret, key, signature] = [at('secret'), at('key'), at('signature')];
      await run(['minisign', '-G', '-W', '-p', key, '-s', secret]);
      const legacy = format === 'minisign-legacy' ? ['-l'] : [];
      await run(['minisign', '-S', ...legacy, '-s', secret, '-x', signature, '-m', file]);
      const check: CommandLine = ['minisign', '-V', '-p', key, '-x', signature, '-m', file];
      if (format !== 'tauri') return { check, options: { key, signature, format } };
      writeFileSync(at('wrapped'), readFileSync(signature, 'base64'));
      return { check, options: { key, signature: at('wrapped'), format } };
    },
  };
}

function signify(name: string, listed: boolean): Format {
  const tool = 'signify-openbsd';
  return {
    name,
    tool,
    async sign(file, at) {
      const [secret, key, signature] = [at('key.sec'), at('key.pub'), at('signature')];
      await run([tool, '-G', '-n', '-p', key, '-s', secret]);
      if (!listed) {
        await run([tool, '-S', '-s', secret, '-x', signature, '-m', file]);
        return {
          options: { key, signature },
          check: [tool, '-V', '-p', key, '-x', signature, '-m', file],
        };
      }
      writeFileSync(at('list'), `SHA256 (${file}) = ${await hashFile('sha256', file)}\n`);
      await run([tool, '-S', '-e', '-s', secret, '-x', signature, '-m', at('list')]);
      return {
        options: { key, checksums: signature, name: file },
        check: [tool, '-C', '-p', key, '-x', signature],
      };
    },
  };
}

const ssh: Format = {
  name: 'ssh',
  tool: 'ssh-keygen',
  async sign(file, at) {
    const [secret, signers, signature] = [at('secret'), at('signers'), at('signature')];
    await run(['ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', secret]);
    writeFileSync(signers, `release ${readFileSync(`${secret}.pub`, 'utf8')}`);
    writeFileSync(
      signature,
      await run(fromFile(file, ['ssh-keygen', '-Y', 'sign', '-n', 'file', '-f', secret])),
    );
    const check: CommandLine = [
      'ssh-keygen',
      '-Y',
      'verify',
      '-n',
      'file',
      '-I',
      'release',
      '-f',
      signers,
      '-s',
      signature,
    ];
    return { options: { key: signers, signature }, check: fromFile(file, check) };
  },
};

function openpgp(digest: string, signers = 1): Format {
  return {
    name: `openpgp ${digest}${signers > 1 ? `, ${signers} signers` : ''}`,
    tool: 'gpg',
    atLeast: 0.8,
    async sign(file, at) {
      const [home, key, signature] = [at('home'), at('key'), at('signature')];
      mkdirSync(home, { mode: 0o700 });
      const gpg: CommandLine = ['gpg', '--homedir', home, '--batch', '--passphrase', ''];
      try {
        const users = Array.from({ length: signers }, (_, i) => `release-${i}@example.com`);
        for (const user of users) await run([...gpg, '--quick-gen-key', user, 'ed25519', 'sign']);
        const signing = ['--digest-algo', digest, ...users.flatMap((user) => ['-u', user])];
        await run([...gpg, '--output', key, '--export']);
        await run([...gpg, ...signing, '--output', signature, '--detach-sign', file]);
      } finally {
        await run(['gpgconf', '--homedir', home, '--kill', 'all']);
      }
      return {
        options: { key, signature },
        check: [...gpg, '--no-autostart', '--verify', signature, file],
      };
    },
  };
}

function memoryRow(work: string, added: number): Row {
  return {
    work,
    against: 'added memory',
    ours: `${added.toFixed(1)} MiB`,
    target: `≤ ${MAX_ADDED_MIB} MiB`,
    met: added <= MAX_ADDED_MIB,
  };
}

function toCase({ name, tool, atLeast = 1, sign }: Format): Case {
  const work = `\`verify\`, 1 GiB, ${name}`;
  return {
    work,
    async run(): Promise<Row[]> {
      if (!hasProgram(tool)) return [{ work, against: tool, ours: 'not run: the tool is missing' }];
      const [file, directory] = [oneFile(GiB), scratchDirectory()];
      const { check, options } = await sign(file, (leaf) => join(directory, leaf));
      const flags = Object.entries(options).flatMap(([flag, value]) => [`--${flag}`, value]);
      // Both sides are whole processes, so Node's start-up counts against us.
      const ours: CommandLine = [process.execPath, bin, 'verify', file, ...flags];
      // Each rejects unless the signature is good, which is the result that they share.
      const verdict = (command: CommandLine) => (): Promise<string> =>
        run(command).then(() => 'good');
      const peers = [{ name: tool, run: verdict(check), atLeast }];
      const timed = await compare(work, () => ({ ours: verdict(ours), peers })).run();
      const added = await addedMemory(
        "import { verifyFile } from 'hashwright/update';",
        `await verifyFile(...${JSON.stringify([file, options])});`,
      );
      return [...timed, memoryRow(work, added)];
    },
  };
}

/** Both sides read the same Node streams, and check an ECDSA signature of each. */
function streams(count: number, size: number, work: string): Case {
  return {
    work,
    async run(): Promise<Row[]> {
      const file = oneFile(size);
      const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
      const signer = createSign('sha256');
      await pipeline(createReadStream(file), signer);
      const signature = signer.sign(privateKey);
      const key = String(publicKey.export({ type: 'spki', format: 'pem' }));
      const all = (verify: () => Promise<boolean>) => (): Promise<boolean[]> =>
        Promise.all(Array.from({ length: count }, verify));
      const ours = all(async () => {
        const verified = await verifyStream(createReadStream(file), { key, signature });
        return verified.size === size;
      });
      const theirs = all(async () => {
        const verifier = createVerify('sha256');
        await pipeline(createReadStream(file), verifier);
        return verifier.verify(key, signature);
      });
      const peers = [{ name: '`createVerify` in a pipeline', run: theirs, atLeast: 0.9 }];
      const timed = await compare(work, () => ({ ours, peers, bytes: count * size })).run();
      if (count > 1) return timed;
      const options = JSON.stringify({ key, signature: signature.toString('hex') });
      const added = await addedMemory(
        `import { createReadStream } from 'node:fs';
        import { verifyStream } from 'hashwright/update';`,
        `await verifyStream(createReadStream(${JSON.stringify(file)}), ${options});`,
      );
      return [...timed, memoryRow(work, added)];
    },
  };
}

export const suite: Suite = {
  title: 'Verifying signed files',
  cases: [
    ...[
      openssl('RSA', ['-algorithm', 'rsa']),
      openssl('ECDSA', ['-algorithm', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256']),
      openssl('Ed25519', ['-algorithm', 'ed25519']),
      minisign('minisign'),
      minisign('minisign-legacy'),
      minisign('tauri'),
      signify('signify', false),
      signify('signify list', true),
      ssh,
      openpgp('SHA256'),
      openpgp('SHA512'),
      openpgp('SHA256', 20),
    ].map(toCase),
    streams(1, GiB, '`verifyStream`, 1 GiB, raw ECDSA'),
    streams(32, 16 * MiB, '`verifyStream`, 32 at once of 16 MiB, raw ECDSA'),
  ],
};
