// The memory shared with the addon, and who is using it.
import { Buffer } from 'node:buffer';
import type { Bytes } from '#platform';
import type { Binding, Message } from '../../../binding.js';
import type { Input } from '../../core/bytes.js';
import type { Output } from '../../core/output.js';
import type { Addon } from './load.js';

// The sizes of the addon's areas. As constants, they cost nothing to compare with.
export const STAGING_SIZE = 8192;
export const KEY_SIZE = 256;
const MAX_DIGEST_SIZE = 64;

/** Up to here a copy is cheaper than having N-API look an array up. */
const COPY_UP_TO = 256;

const LOOP_UP_TO = 20;

const wordAt = (bytes: Uint8Array, i: number): number =>
  (bytes[i] as number) |
  ((bytes[i + 1] as number) << 8) |
  ((bytes[i + 2] as number) << 16) |
  ((bytes[i + 3] as number) << 24);

export interface Tenant {
  /** Moves its bytes out of the staging area. */
  vacate(): void;
}

export interface KeyTenant {
  /** Moves its key out of the key area. */
  vacateKey(): void;
}

export function formOf(output: Output): number {
  if (output === 'hex') return 1;
  if (output === 'buffer') return 0;
  return output === 'base64' ? 2 : 3;
}

const scratches = new WeakMap<Binding, Scratch>();

/** The one that the native back end made for this addon. */
export function scratchOf(binding: Binding): Scratch {
  return scratches.get(binding) as Scratch;
}

export class Scratch {
  readonly binding: Binding;
  readonly staging: Buffer;
  readonly keyArea: Uint8Array;
  readonly #keyViews: Uint8Array[] = new Array(KEY_SIZE + 1);
  readonly #digestViews: Uint8Array[] = new Array(MAX_DIGEST_SIZE + 1);
  readonly #stagingView: DataView;
  readonly #digest: Uint8Array;
  /** The context whose bytes are in the staging area. */
  tenant: Tenant | undefined;
  keyTenant: KeyTenant | undefined;

  constructor({ binding, message, key, digest }: Addon) {
    this.binding = binding;
    this.staging = Buffer.from(message.buffer, message.byteOffset, STAGING_SIZE);
    this.#stagingView = new DataView(message.buffer, message.byteOffset, STAGING_SIZE);
    this.keyArea = key;
    this.#digest = digest;
    scratches.set(binding, this);
  }

  /** Copies a piece that fits. `set` has a fixed cost, which a loop beats for a few bytes. */
  stageBytes(piece: Uint8Array, at: number): void {
    const { length } = piece;
    if (length > LOOP_UP_TO) {
      this.staging.set(piece, at);
      return;
    }
    const view = this.#stagingView;
    let i = 0;
    if (length >= 16) {
      // All reads first, since after each write V8 checks `piece` anew.
      const a = wordAt(piece, 0);
      const b = wordAt(piece, 4);
      const c = wordAt(piece, 8);
      const d = wordAt(piece, 12);
      view.setInt32(at, a, true);
      view.setInt32(at + 4, b, true);
      view.setInt32(at + 8, c, true);
      view.setInt32(at + 12, d, true);
      i = 16;
    }
    for (; i + 4 <= length; i += 4) view.setInt32(at + i, wordAt(piece, i), true);
    for (; i < length; i++) view.setUint8(at + i, piece[i] as number);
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
    if (typeof key === 'string' || key.length > KEY_SIZE) return key;
    this.keyTenant?.vacateKey();
    this.keyArea.set(key);
    return key.length;
  }

  /** The start of the key area. */
  stagedKey(length: number): Uint8Array {
    this.#keyViews[length] ??= this.keyArea.subarray(0, length);
    return this.#keyViews[length];
  }

  /** What the addon returned, or else the digest that it left here. */
  result(text: string | undefined, length: number): string | Bytes {
    if (text !== undefined) return text;
    this.#digestViews[length] ??= this.#digest.subarray(0, length);
    const digest = Buffer.alloc(length);
    digest.set(this.#digestViews[length]);
    return digest;
  }
}
