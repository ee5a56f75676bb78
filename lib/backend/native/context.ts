// A running digest or HMAC on the addon. `Digest` and `Hmac` use it through the native back end, and
// the drop-in's objects through `Deferred`. Every call is synchronous, on the caller's thread.
//
// Input is staged in JavaScript, so that a short message takes one addon call and leaves nothing to
// free. Text waits as a string, and bytes wait in the thread's scratch memory. One context at a time
// owns its message area, and one its key area; the next to need an area evicts the owner, which
// takes its bytes out. When no more can be staged, `#flush` passes it all to a context in the addon.
// This object owns that one, and frees it at `digest`, at `dispose` or on being collected.
import { allocate, type Bytes } from '#platform';
import type { ContextHandle, Message } from '../../../binding.js';
import type { Algorithm } from '../../core/algorithms.js';
import type { Input } from '../../core/bytes.js';
import { encodeDigest, type Output } from '../../core/output.js';
import type { Context } from '../backend.js';
import { defaultThreads } from '../threads.js';
import { choiceOf, DIGEST_SIZE, formOf, type Scratch, STAGING_SIZE } from './scratch.js';

const NO_HANDLE = -1;
/** Contexts that take turns would otherwise copy ever more bytes in and out of the message area. */
const MAX_MOVED_BACK = 64;
/** Once a message is in the addon, copying a piece this long costs more than a call does. */
const DIRECT_FROM = 4096;
/** Bytes of UTF-8 for one UTF-16 unit, at most. */
export const MAX_UTF8 = 3;

/** Less than this is hashed before other threads could be of help. */
const SPLIT_FROM = 1 << 20;

export function needsThreads(algorithm: Algorithm, data: Input): boolean {
  return algorithm.isTree && data.length >= SPLIT_FROM && defaultThreads() > 1;
}

export const startsWithLowSurrogate = (text: string): boolean =>
  (text.charCodeAt(0) & 0xfc00) === 0xdc00;

const abandoned = new FinalizationRegistry<() => void>((close) => close());

// Outside the class, so that the closure cannot keep the context alive.
function closer({ binding }: Scratch, handle: ContextHandle): () => void {
  return () => binding.closeContext(handle);
}

/** The message so far is what `#handle` has seen, and then `#staged`. */
export class NativeContext implements Context {
  readonly #scratch: Scratch;
  readonly #algorithm: Algorithm;
  readonly #length: number;
  readonly #isHmac: boolean;
  #handle: ContextHandle = NO_HANDLE;
  /** Text, bytes that were evicted, or while it owns the message area, the count of bytes there. */
  #staged: Message = '';
  /** An HMAC's key in the same three forms, until the addon has it. */
  #key: Message | undefined;

  constructor(scratch: Scratch, algorithm: Algorithm, length: number, key?: Input) {
    this.#scratch = scratch;
    this.#algorithm = algorithm;
    this.#length = length;
    this.#isHmac = key !== undefined;
    if (key === undefined) return;
    const passed = scratch.key(key);
    if (typeof passed === 'number') scratch.keyOwner = this;
    this.#key = typeof passed === 'object' ? new Uint8Array(passed) : passed;
  }

  get scratch(): Scratch {
    return this.#scratch;
  }

  // The usual case stands apart from the rest, so that V8 inlines it into a caller's loop.
  update(data: Input): void {
    const size = data.length;
    const at = this.#staged;
    if (typeof data !== 'string' && typeof at === 'number' && at + size <= STAGING_SIZE) {
      this.#scratch.writeBytes(data, size, at);
      this.#staged = at + size;
    } else {
      this.#updateInGeneral(data);
    }
  }

  /** Adds a piece without passing this message to the addon, or gives false and adds nothing. */
  stage(data: Input): boolean {
    if (typeof data === 'string') return this.#stageText(data);
    // Once and first, since a subclass's getter may hash something else, and so evict this.
    const size = data.length;
    // Optimized code in Node 20 and 22 can give a detached array its old length.
    if (size === 0 || data[0] === undefined) return true;
    const staged = this.#staged;
    const at = typeof staged === 'number' ? staged : this.#claimArea(staged, size);
    if (at + size > STAGING_SIZE) return false;
    this.#scratch.writeBytes(data, size, at);
    this.#staged = at + size;
    return true;
  }

  /** Moves the key and the message to another hasher. Only `stage` may have been called before. */
  replayOn<Hasher extends { update(data: Input): unknown }>(
    create: (key: Input | undefined) => Hasher,
  ): Hasher {
    const scratch = this.#scratch;
    const key = this.#key;
    const hasher = typeof key === 'number' ? scratch.lendKey(key, create) : create(key);
    const staged = this.#staged;
    if (typeof staged === 'number') scratch.lendMessage(staged, (copy) => hasher.update(copy));
    else if (staged.length > 0) hasher.update(staged);
    this.dispose();
    return hasher;
  }

  /** Passes a digest's message so far to the addon, for a file to be added there. */
  handleForFile(hasCompany: boolean): ContextHandle {
    if (this.#handle === NO_HANDLE) {
      this.#keepHandle(
        this.#scratch.binding.openLaneContext(choiceOf(this.#algorithm), hasCompany),
      );
    }
    this.#flush();
    return this.#handle;
  }

  digest(output: Output, into?: Bytes): string | Bytes {
    const scratch = this.#scratch;
    const { binding } = scratch;
    const algorithm = this.#algorithm;
    const length = this.#length;
    // The addon reads a count quicker than an empty string.
    const rest = this.#staged || 0;
    if (this.#handle !== NO_HANDLE || length > DIGEST_SIZE) {
      return this.#finishHandle(rest, output, into);
    }
    const key = this.#key;
    const text =
      key === undefined
        ? binding.hash(choiceOf(algorithm), rest, formOf(output), length)
        : binding.hmac(
            algorithm.id,
            typeof key === 'object' ? scratch.key(key) : key,
            rest,
            formOf(output),
          );
    this.#dropKey();
    this.#dropStaged();
    return scratch.result(text, length, into);
  }

  copy(length: number = this.#length): NativeContext {
    const scratch = this.#scratch;
    const copy = new NativeContext(scratch, this.#algorithm, length);
    this.evictMessage();
    copy.#staged = this.#staged;
    if (this.#handle !== NO_HANDLE) copy.#keepHandle(scratch.binding.copyContext(this.#handle));
    return copy;
  }

  dispose(): void {
    if (typeof this.#key === 'number') this.#scratch.wipeKey(this.#key);
    this.#dropKey();
    this.#dropStaged();
    if (this.#handle !== NO_HANDLE) this.#scratch.binding.closeContext(this.#takeHandle());
  }

  evictMessage(): void {
    const staged = this.#staged;
    if (typeof staged !== 'number') return;
    if (this.#handle !== NO_HANDLE) this.#flush();
    else this.#staged = this.#scratch.copyMessage(staged);
    this.#scratch.messageOwner = undefined;
  }

  evictKey(): void {
    const scratch = this.#scratch;
    const key = this.#key;
    if (typeof key !== 'number') return;
    this.#key = scratch.copyKey(key);
    scratch.wipeKey(key);
    scratch.keyOwner = undefined;
  }

  #stageText(text: string): boolean {
    const staged = this.#staged;
    if (text === '') return true;
    // Each piece is encoded alone, so the halves of a split surrogate pair must not meet.
    if (typeof staged === 'string' && (staged === '' || !startsWithLowSurrogate(text))) {
      if (staged.length + text.length > STAGING_SIZE) return false;
      this.#staged = staged + text;
      return true;
    }
    const room = MAX_UTF8 * text.length;
    const at = typeof staged === 'number' ? staged : this.#claimArea(staged, room);
    if (at + room > STAGING_SIZE) return false;
    this.#staged = at + this.#scratch.writeText(text, at);
    return true;
  }

  /** Moves `staged` to the message area, and gives its size. Where that is no use, the area's. */
  #claimArea(staged: Input, room: number): number {
    const { length } = staged;
    const isText = typeof staged === 'string';
    const isShort = isText ? MAX_UTF8 * length <= STAGING_SIZE : length <= MAX_MOVED_BACK;
    if (!isShort || length + room > STAGING_SIZE) return STAGING_SIZE;
    const scratch = this.#scratch;
    scratch.messageOwner?.evictMessage();
    scratch.messageOwner = this;
    let size = length;
    if (!isText) scratch.writeBytes(staged, length, 0);
    else if (length > 0) size = scratch.writeText(staged, 0);
    this.#staged = size;
    return size;
  }

  #updateInGeneral(data: Input): void {
    // A tree needs longer pieces to fill its lanes.
    const isDirect =
      this.#handle !== NO_HANDLE && data.length >= DIRECT_FROM && !this.#algorithm.isTree;
    if (!isDirect && this.stage(data)) return;
    this.#flush();
    if (isDirect || !this.stage(data)) this.#send(data);
  }

  #flush(): void {
    if (this.#staged !== '') this.#send(this.#staged);
    this.#dropStaged();
  }

  /** Before its end, all of a long message reaches the addon here, in order. */
  #send(message: Message): void {
    const scratch = this.#scratch;
    const { binding } = scratch;
    const algorithm = this.#algorithm;
    if (this.#handle === NO_HANDLE) {
      // Even a call that fails wipes the key area, and the next one needs the key again.
      this.evictKey();
      const key = this.#key as Input | undefined;
      this.#keepHandle(
        key === undefined
          ? binding.openContext(choiceOf(algorithm))
          : binding.openHmacContext(algorithm.id, scratch.key(key)),
      );
      this.#dropKey();
    }
    if (typeof message !== 'number' && !this.#isHmac && needsThreads(algorithm, message)) {
      binding.updateOnThreads(this.#handle, message, defaultThreads());
    } else {
      binding.updateContext(this.#handle, message);
    }
  }

  #finishHandle(rest: Message, output: Output, into: Bytes | undefined): string | Bytes {
    const scratch = this.#scratch;
    const { binding } = scratch;
    const algorithm = this.#algorithm;
    const extended =
      algorithm.isExtendable && !this.#isHmac ? (into ?? allocate(this.#length)) : undefined;
    const handle =
      this.#handle === NO_HANDLE ? binding.openContext(choiceOf(algorithm)) : this.#takeHandle();
    this.#dropStaged();
    const text = binding.finishContext(handle, rest, extended ?? formOf(output));
    return extended === undefined
      ? scratch.result(text, this.#length, into)
      : encodeDigest(extended, output);
  }

  #keepHandle(handle: ContextHandle): void {
    this.#handle = handle;
    abandoned.register(this, closer(this.#scratch, handle), this);
  }

  #takeHandle(): ContextHandle {
    const handle = this.#handle;
    this.#handle = NO_HANDLE;
    abandoned.unregister(this);
    return handle;
  }

  #dropStaged(): void {
    if (typeof this.#staged === 'number') this.#scratch.messageOwner = undefined;
    this.#staged = '';
  }

  /** A key in the key area has been wiped by now. */
  #dropKey(): void {
    const key = this.#key;
    if (typeof key === 'number') this.#scratch.keyOwner = undefined;
    else if (typeof key === 'object') key.fill(0);
    this.#key = undefined;
  }
}
