// Short input waits in JavaScript, so that most digests take one call and leave nothing to free.
import { allocate, type Bytes } from '#platform';
import type { ContextHandle, Message } from '../../../binding.js';
import type { Algorithm } from '../../core/algorithms.js';
import type { Input } from '../../core/bytes.js';
import { encodeDigest, type Output } from '../../core/output.js';
import type { Context } from '../backend.js';
import { formOf, type Scratch, STAGING_SIZE, type Tenant } from './scratch.js';

const NO_HANDLE = -1;
/** Longer strings are encoded faster by the host than by a loop here. */
const SHORT_TEXT = 48;

const abandoned = new FinalizationRegistry<() => void>((close) => close());

// Outside the class, so that the closure cannot keep the context alive.
function closer({ binding }: Scratch, handle: ContextHandle): () => void {
  return () => binding.closeContext(handle);
}

/** The message so far is what `#handle` has seen, then either `#held` or the staged bytes. */
export class NativeContext implements Context, Tenant {
  readonly #scratch: Scratch;
  readonly #algorithm: Algorithm;
  readonly #length: number;
  /** An HMAC's key, until the addon has it. */
  #key: Input | undefined;
  #handle: ContextHandle = NO_HANDLE;
  /** A first string, which cannot change, or bytes that another context moved out of staging. */
  #held: Input | undefined;
  #staged = 0;

  constructor(scratch: Scratch, algorithm: Algorithm, length: number, key?: Input) {
    this.#scratch = scratch;
    this.#algorithm = algorithm;
    this.#length = length;
    this.#key = key === undefined || typeof key === 'string' ? key : new Uint8Array(key);
  }

  // Small, so that it is inlined into a caller's loop.
  update(data: Input): void {
    const scratch = this.#scratch;
    const at = this.#staged;
    if (typeof data !== 'string' && scratch.tenant === this && at + data.length <= STAGING_SIZE) {
      scratch.stageBytes(data, at);
      this.#staged = at + data.length;
    } else {
      this.#updateInGeneral(data);
    }
  }

  #updateInGeneral(data: Input): void {
    const scratch = this.#scratch;
    if (scratch.tenant !== this) {
      const isFirst = this.#held === undefined && this.#handle === NO_HANDLE;
      if (isFirst && typeof data === 'string' && data.length <= scratch.staging.length) {
        this.#held = data;
        return;
      }
      this.#moveIn();
    }
    this.#append(data);
  }

  digest(output: Output): string | Bytes {
    const scratch = this.#scratch;
    const { binding } = scratch;
    const { id, isExtendable } = this.#algorithm;
    if (this.#handle === NO_HANDLE && !isExtendable) {
      const key = this.#key;
      const message = this.#takeRest();
      const text =
        key === undefined
          ? binding.hash(id, message, formOf(output))
          : binding.hmac(id, scratch.key(key), message, formOf(output));
      this.#wipeKey();
      return scratch.result(text, this.#length);
    }
    const into = isExtendable ? allocate(this.#length) : undefined;
    const handle = this.#handle === NO_HANDLE ? binding.openContext(id) : this.#takeHandle();
    const text = binding.finishContext(handle, this.#takeRest(), into ?? formOf(output));
    return into === undefined ? scratch.result(text, this.#length) : encodeDigest(into, output);
  }

  copy(length: number = this.#length): Context {
    const scratch = this.#scratch;
    const copy = new NativeContext(scratch, this.#algorithm, length);
    if (scratch.tenant === this) this.vacate();
    copy.#held = this.#held;
    if (this.#handle !== NO_HANDLE) copy.#keepHandle(scratch.binding.copyContext(this.#handle));
    return copy;
  }

  dispose(): void {
    this.#takeRest();
    this.#wipeKey();
    if (this.#handle !== NO_HANDLE) this.#scratch.binding.closeContext(this.#takeHandle());
  }

  vacate(): void {
    const scratch = this.#scratch;
    if (this.#handle !== NO_HANDLE) this.#flush();
    else this.#held = Uint8Array.prototype.slice.call(scratch.staging, 0, this.#staged);
    this.#staged = 0;
    scratch.tenant = undefined;
  }

  #moveIn(): void {
    const scratch = this.#scratch;
    scratch.tenant?.vacate();
    scratch.tenant = this;
    const held = this.#held;
    if (held === undefined) return;
    this.#held = undefined;
    // Contexts that take turns would otherwise copy ever more bytes in and out.
    if (typeof held === 'string' || held.length <= 64) this.#append(held);
    else this.#send(held);
  }

  #append(data: Input): void {
    const { staging } = this.#scratch;
    const isText = typeof data === 'string';
    const mostBytes = isText ? 3 * data.length : data.length;
    if (this.#staged + mostBytes > staging.length) {
      this.#flush();
      if (mostBytes > staging.length) {
        this.#send(data);
        return;
      }
    }
    if (isText) this.#appendText(data);
    else {
      staging.set(data, this.#staged);
      this.#staged += data.length;
    }
  }

  #appendText(text: string): void {
    const { staging } = this.#scratch;
    const start = this.#staged;
    let ascii = 0;
    if (text.length <= SHORT_TEXT) {
      for (; ascii < text.length && text.charCodeAt(ascii) < 0x80; ascii++) {
        staging[start + ascii] = text.charCodeAt(ascii);
      }
    }
    this.#staged += ascii === text.length ? ascii : staging.write(text, start);
  }

  #flush(): void {
    if (this.#staged > 0) this.#send(this.#staged);
    this.#staged = 0;
  }

  #send(message: Message): void {
    const scratch = this.#scratch;
    const { binding } = scratch;
    if (this.#handle === NO_HANDLE) {
      const { id } = this.#algorithm;
      const key = this.#key;
      this.#keepHandle(
        key === undefined ? binding.openContext(id) : binding.openHmacContext(id, scratch.key(key)),
      );
      this.#wipeKey();
    }
    binding.updateContext(this.#handle, message);
  }

  /** What the addon has not seen yet. Staged bytes stay in place until the next update. */
  #takeRest(): Message {
    const scratch = this.#scratch;
    if (scratch.tenant !== this) return this.#held ?? 0;
    scratch.tenant = undefined;
    return this.#staged;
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

  #wipeKey(): void {
    if (typeof this.#key === 'object') this.#key.fill(0);
    this.#key = undefined;
  }
}
