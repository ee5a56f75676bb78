/** Holds the most recently added entries. A hit costs one lookup and no bookkeeping. */
export class BoundedCache<Value> {
  readonly #entries = new Map<string, Value>();
  readonly #capacity: number;
  readonly #onEvict: ((value: Value) => void) | undefined;

  constructor(capacity: number, onEvict?: (value: Value) => void) {
    this.#capacity = capacity;
    this.#onEvict = onEvict;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(content: string): Value | undefined {
    return this.#entries.get(content);
  }

  set(content: string, value: Value): void {
    this.#entries.set(content, value);
    if (this.#entries.size <= this.#capacity) return;
    for (const [oldest, evicted] of this.#entries) {
      this.#entries.delete(oldest);
      this.#onEvict?.(evicted);
      return;
    }
  }
}

export const MAX_CACHED_KEYS = 256;
export const MAX_CACHED_LENGTH = 16384;

const publicPem =
  /^[ \t\r\n]*-----BEGIN ((?:RSA )?PUBLIC KEY|CERTIFICATE)-----[A-Za-z\d+/= \t\r\n]+-----END \1-----[ \t\r\n]*$/;

/** Whether text is one public PEM block and nothing else, so that keeping it keeps no secret. */
export function isPublicPem(text: string): boolean {
  return text.length <= MAX_CACHED_LENGTH && publicPem.test(text);
}
