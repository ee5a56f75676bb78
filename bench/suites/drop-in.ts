import node, { type BinaryToTextEncoding, type KeyObject } from 'node:crypto';
import ours from 'hashwright/crypto';
import type { Case, Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { KiB, MiB, randomData } from '../harness/inputs.js';
import { type KeyName, keyPair } from '../harness/keys.js';

type Module = typeof node;
type Input = string | Buffer;

const PARITY = 0.95;

const secret = randomData(32);

// Each module has its own copy of each call, as in a program, which uses only one of them.
const hashers: Record<string, [Hasher, Hasher]> = {
  createHash: [
    (data, to) => ours.createHash('sha256').update(data).digest(to),
    (data, to) => node.createHash('sha256').update(data).digest(to),
  ],
  createHmac: [
    (data, to) => ours.createHmac('sha256', secret).update(data).digest(to),
    (data, to) => node.createHmac('sha256', secret).update(data).digest(to),
  ],
  hash: [
    (data, to) => ours.hash('sha256', data, to ?? 'buffer'),
    (data, to) => node.hash('sha256', data, to ?? 'buffer'),
  ],
};
type Hasher = (data: Input, to: BinaryToTextEncoding) => Input;

const targets: Record<string, number> = { 'createHash 64': 2.5, 'createHmac 64': 3 };

function sizeName(size: number): string {
  if (size >= MiB) return `${size / MiB} MiB`;
  return size >= KiB ? `${size / KiB} KiB` : `${size} B`;
}

function hashing(name: string, size: number, kind: 'string' | 'bytes', to: 'hex' | 'Buffer'): Case {
  return compare(`${name}, ${sizeName(size)}, ${kind} to ${to}`, () => {
    const data = kind === 'bytes' ? randomData(size) : randomData(size / 2).toString('hex');
    const encoding = (to === 'hex' ? to : undefined) as BinaryToTextEncoding;
    const [fast, plain] = hashers[name] as [Hasher, Hasher];
    const atLeast = targets[`${name} ${size}`] ?? PARITY;
    return {
      ours: () => fast(data, encoding),
      peers: [{ name: 'node:crypto', run: () => plain(data, encoding), atLeast }],
    };
  });
}

const message = randomData(64);

function verification(
  work: string,
  name: KeyName,
  atLeast: number,
  call: (module: Module, keys: ReturnType<typeof keyPair>, signature: Buffer) => boolean,
): Case {
  return compare(`${name} ${work}`, () => {
    const keys = keyPair(name);
    const signature = node.sign(keys.algorithm, message, keys.privateKey);
    return {
      ours: () => call(ours, keys, signature),
      peers: [{ name: 'node:crypto', run: () => call(node, keys, signature), atLeast }],
    };
  });
}

function verifying(name: KeyName, form: 'KeyObject' | 'PEM text', atLeast: number): Case {
  return verification(`verify, ${form}`, name, atLeast, (module, keys, signature) => {
    const key: KeyObject | string = form === 'KeyObject' ? keys.publicKey : keys.publicPem;
    return module.verify(keys.algorithm, message, key, signature);
  });
}

export const suite: Suite = {
  title: 'The drop-in for node:crypto (SHA-256)',
  cases: [
    ...Object.keys(hashers).flatMap((name) => [
      hashing(name, 64, 'bytes', 'hex'),
      hashing(name, 64, 'string', 'hex'),
      hashing(name, 64, 'bytes', 'Buffer'),
      hashing(name, 0, 'string', 'Buffer'),
      // Just past the size at which our objects hand over to Node's: the worst case.
      hashing(name, 9 * KiB, 'bytes', 'hex'),
      hashing(name, 4 * KiB, 'bytes', 'hex'),
      hashing(name, 64 * KiB, 'string', 'Buffer'),
    ]),
    hashing('createHash', 64 * MiB, 'bytes', 'Buffer'),
    hashing('createHash', 64 * MiB, 'string', 'hex'),
    verifying('RSA-2048', 'KeyObject', PARITY),
    verifying('RSA-2048', 'PEM text', 4),
    verifying('P-256', 'KeyObject', PARITY),
    verifying('DSA-2048', 'KeyObject', PARITY),
    verifying('Ed25519', 'KeyObject', PARITY),
    verifying('Ed448', 'PEM text', PARITY),
    verification('createVerify, KeyObject', 'RSA-2048', PARITY, (module, keys, signature) =>
      module.createVerify('sha256').update(message).verify(keys.publicKey, signature),
    ),
  ],
};
