/** Reads the SSH wire encoding of RFC 4251. Anything cut off or left over throws `malformed()`. */
export class SshReader {
  #rest: Uint8Array;
  readonly #malformed: () => Error;

  constructor(bytes: Uint8Array, malformed: () => Error) {
    this.#rest = bytes;
    this.#malformed = malformed;
  }

  take(length: number): Uint8Array {
    if (length > this.#rest.length) throw this.#malformed();
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  uint32(): number {
    return this.take(4).reduce((value, byte) => value * 256 + byte, 0);
  }

  /** A length, then that many bytes. */
  bytes(): Uint8Array {
    return this.take(this.uint32());
  }

  text(): string {
    return new TextDecoder('utf-8', { ignoreBOM: true }).decode(this.bytes());
  }

  /** A non-negative mpint, big-endian and without its sign byte. */
  mpint(): Uint8Array {
    const bytes = this.bytes();
    if ((bytes[0] ?? 0) >= 0x80) throw this.#malformed();
    return bytes[0] === 0 ? bytes.subarray(1) : bytes;
  }

  end(): void {
    if (this.#rest.length > 0) throw this.#malformed();
  }
}
