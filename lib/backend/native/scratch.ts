// The memory shared with the addon, and who is using it.
import { allocate, type Bytes } from '#platform';
import type { Binding, Message } from '../../../binding.js';
import type { Input } from '../../core/bytes.js';
import type { Output } from '../../core/output.js';
import type { Addon } from './load.js';

/** Up to here a copy is cheaper than having N-API look an array up. */
const COPY_UP_TO = 256;

export interface Tenant {
  /** Moves its bytes out of the staging area. */
  vacate(): void;
}

export function formOf(output: Output): number {
  if (output === 'hex') return 1;
  if (output === 'buffer') return 0;
  return output === 'base64' ? 2 : 3;
}

const scratches = new WeakMap<Binding, Scratch>();

const wordsOf = ({ buffer, byteOffset, length }: Uint8Array): Int32Array =>
  new Int32Array(buffer, byteOffset, length >> 2);

/** The one that the native back end made for this addon. */
export function scratchOf(binding: Binding): Scratch {
  return scratches.get(binding) as Scratch;
}

export class Scratch {
  readonly binding: Binding;
  readonly staging: Buffer;
  /** For callers that stage a key, or after `tenant.vacate()` a message, by themselves. */
  readonly keyArea: Int32Array;
  readonly messageArea: Int32Array;
  readonly #key: Uint8Array;
  readonly #digest: Uint8Array;
  /** The context whose bytes are in the staging area. */
  tenant: Tenant | undefined;

  constructor({ binding, message, key, digest }: Addon) {
    this.binding = binding;
    this.staging = Buffer.from(message.buffer, message.byteOffset, message.length);
    this.#key = key;
    this.#digest = digest;
    this.keyArea = wordsOf(key);
    this.messageArea = wordsOf(message);
    scratches.set(binding, this);
  }

  /** The quickest way to pass a message for a single call. */
  message(data: Input): Message {
    if (typeof data === 'string' || data.length > COPY_UP_TO) return data;
    this.tenant?.vacate();
    this.staging.set(data);
    return data.length;
  }

  /** The same for a key. The addon wipes it. */
  key(key: Input): Message {
    if (typeof key === 'string' || key.length > this.#key.length) return key;
    this.#key.set(key);
    return key.length;
  }

  /** What the addon returned, or else the digest that it left here. */
  result(text: string | undefined, length: number): string | Bytes {
    if (text !== undefined) return text;
    const from = this.#digest;
    const digest = allocate(length);
    for (let i = 0; i < length; i++) digest[i] = from[i] as number;
    return digest;
  }
}
