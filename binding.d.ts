// The addon's whole contract. It is internal: programs import 'hashwright', never the addon.
//
// Every function checks its arguments and throws on a bad one; none can crash the process. None
// keeps a pointer into a buffer after it returns, except into a SharedArrayBuffer where it says so.
//
// The contract's version is this file's SHA-256 digest, which both builds work out for themselves.

/** A position in the list of names given to `configure`. */
export type AlgorithmId = number;

/** Or bytes that add a parameter: the id, then 1 for a seed, 2 for a key or 3 for a context, then that. */
export type AlgorithmChoice = AlgorithmId | Uint8Array;

/** Bytes, or a string as UTF-8. */
export type Data = Uint8Array | string;

/** A number stands for that many bytes from the start of `Setup.message`. */
export type Message = Data | number;

/** As a message, but a number counts bytes of `Setup.key`. The addon wipes every copy it has. */
export type HmacKey = Data | number;

/** 0 leaves the digest in `Setup.digest`; 1, 2 and 3 return hex, Base64 and unpadded Base64url. */
export type Form = number;

export type ContextHandle = number;
export type StreamHandle = number;
export type SyncStreamHandle = number;
export type JobId = number;

/** A key set up for one scheme, to sign or to verify. Collection frees it, if nothing closes it. */
export type SignatureContext = { readonly __brand: 'SignatureContext' };

/**
 * Called whenever a job has results, the last time with `finished`, after which its id is void.
 * `value` is undefined once the job is cancelled or has failed, and `error` comes only at the end.
 */
export type JobCallback<T> = (
  error: Error | undefined,
  value: T | undefined,
  finished: boolean,
  bytesHashed: number,
) => void;

export interface Setup {
  /** For each name, whether it can be computed. */
  available: boolean[];
  /** Whether the host has OpenSSL 3. Without it, only our own algorithms are available. */
  hasOpenSsl: boolean;
  /** Whether a provider is loaded that FIPS mode could use, be the mode on or off. */
  hasFipsProvider: boolean;
  /** Why HASHWRIGHT_KERNEL cannot be honoured, or empty. */
  kernelError: string;
  /**
   * Memory shared with the addon, through which short values pass faster than as arguments. The
   * addon keeps a pointer to it, so no view of it may reach code that could detach it.
   */
  digest: Uint8Array;
  key: Uint8Array;
  message: Uint8Array;
}

/** An algorithm and a digest size, for each of several algorithms. */
export type DigestTypes = (AlgorithmChoice | number)[];

/** An `ioDepth` of 0 follows the storage. Independent files never wait for each other to end. */
export type FileSettings = [
  threads: number,
  ioDepth: number,
  regularOnly: boolean,
  noFollow: boolean,
  asBlob: boolean,
  isIndependent: boolean,
  ...DigestTypes,
];

/** Paths, or descriptors, which are left open. One string holds paths with a NUL between them. */
export type FileSources = (string | Uint8Array | number)[] | string;

/** Empty for whole files; otherwise a start and an exclusive end (or Infinity) for each source. */
export type FileRanges = number[];

/**
 * Seven doubles for each file, in the host's byte order: what Node calls `dev`, the high and the low
 * 32 bits of `ino`, `size`, `mtimeMs`, `ctimeMs` and `mode`. All are 0 if it could not be looked at.
 */
export type FileStats = Buffer;

/**
 * Doubles in the host's byte order: the count of files, then each one's index, size, status, Node's
 * `errno`, and its `FileStats` from before it was read. Each file's digests follow, back to back. A
 * status is 0: hashed, 1: open failed, 2: read failed, 3: changed meanwhile, 4: not a regular file,
 * 5: start is past the end.
 */
export type FileOutcomes = Buffer;

/**
 * A record for each path, back to back. It starts with three little-endian 32-bit numbers: Node's
 * `errno` negated, or 0; the count of entries; and the size of their names. Then comes a byte
 * for each entry (0: file, 1: directory, 2: link, 3: pipe, 4: socket, 5: device), and then each name
 * with a NUL after it. A link has one entry without a name, for what it leads to.
 */
export type Listings = Buffer;

export interface Binding {
  /**
   * Must be called first. Throws unless the addon was built for this version of the contract.
   * `names` are canonical algorithm names, and `makeError` builds whatever the addon throws.
   */
  configure(
    contractVersion: string,
    names: string[],
    makeError: (code: `ERR_HASHWRIGHT_${string}`, message: string) => Error,
  ): Setup;
  isFips(): boolean;
  /** Whether an earlier call, of Node's, has left an error in OpenSSL's queue. */
  hasOpenSslError(): boolean;
  cpuFeatures(): string[];
  /** The widest kernel for batches, or undefined if they loop over EVP. */
  kernelName(algorithm: AlgorithmId): string | undefined;

  /** Only an extendable algorithm needs a `length`, which `Setup.digest` must have room for. */
  hash(
    algorithm: AlgorithmChoice,
    message: Message,
    form: Form,
    length?: number,
  ): string | undefined;
  hmac(algorithm: AlgorithmId, key: HmacKey, message: Message, form: Form): string | undefined;
  crc32(algorithm: AlgorithmId, message: Message, previous: number): number;
  crc64(algorithm: AlgorithmId, message: Message, previous: bigint): bigint;
  /** As `Backend.compress`. False, with nothing done, in FIPS mode or with the kernels off. */
  compress(algorithm: AlgorithmId, state: Int32Array, blocks: Uint8Array): boolean;

  /** A context lives until it is finished or closed; nothing collects it. */
  openContext(algorithm: AlgorithmChoice): ContextHandle;
  /** For `startUpdate`: one that can join the lanes, unless that would slow it down while alone. */
  openLaneContext(algorithm: AlgorithmChoice, hasCompany: boolean): ContextHandle;
  /** The same from a saved state, as in `compress`. Undefined in FIPS mode or with the kernels off. */
  restoreContext(
    algorithm: AlgorithmId,
    words: Int32Array,
    length: number,
    pending: Uint8Array,
  ): ContextHandle | undefined;
  /** Writes such a context's state, with the pending bytes in a whole `block`. Gives its length. */
  saveContext(context: ContextHandle, words: Int32Array, block: Uint8Array): number;
  openHmacContext(algorithm: AlgorithmId, key: HmacKey): ContextHandle;
  updateContext(context: ContextHandle, message: Message): void;
  /** For a digest that is a tree. It returns once all is hashed, and counts among the threads. */
  updateOnThreads(context: ContextHandle, data: Data, threads: number): void;
  /** Digests only. */
  copyContext(context: ContextHandle): ContextHandle;
  /** Frees the context, even if it throws. An extendable digest takes an array to fill, not a form. */
  finishContext(context: ContextHandle, rest: Message, form: Form | Uint8Array): string | undefined;
  closeContext(context: ContextHandle): void;

  /** A stream lives until it has ended or is closed; nothing collects it. */
  openStream(types: DigestTypes, hasCompany: boolean): StreamHandle;
  /**
   * Takes bytes from `offset` on, as many as there is room for, and gives the offset that it reached.
   * With no `threads`, they are hashed at once if all before them have been; otherwise, copied.
   */
  writeStream(stream: StreamHandle, bytes: Uint8Array, offset: number, threads: number): number;
  /**
   * Writes the digests back to back, or gives a single one as text, and frees the stream. False
   * while bytes wait to be hashed.
   */
  endStream(stream: StreamHandle, form: Form | Uint8Array): string | boolean;
  /** A job that is finished when the write or the end that fell short is worth another call. */
  awaitStream(stream: StreamHandle, callback: JobCallback<never>): JobId;
  closeStream(stream: StreamHandle): void;

  /**
   * A stream for a caller who cannot wait, of an algorithm that HMAC takes. It lives until it is
   * finished, or is swept after `owner` has been collected. Throws in FIPS mode.
   */
  openSyncStream(
    algorithm: AlgorithmId,
    key: HmacKey | undefined,
    hasCompany: boolean,
    owner: object,
  ): SyncStreamHandle;
  /**
   * Takes the first `size` bytes as `writeStream` does, but makes room for all. Gives the size of
   * the blocks that the stream then holds.
   */
  updateSyncStream(
    stream: SyncStreamHandle,
    bytes: Uint8Array,
    size: number,
    threads: number,
  ): number;
  /** Digests only. */
  copySyncStream(stream: SyncStreamHandle, owner: object): SyncStreamHandle;
  /** Frees the stream, even if it throws. */
  finishSyncStream(stream: SyncStreamHandle, form: Form): string | undefined;
  /** Frees those whose owners have been collected, and gives how many are left. */
  sweepSyncStreams(): number;

  /** `into` has exactly the size of the digests, which are written back to back. */
  hashMany(algorithm: AlgorithmChoice, length: number, inputs: Data[], into: Uint8Array): void;
  /** `chunks` is a size, or n + 1 ascending boundaries. */
  hashChunks(
    algorithm: AlgorithmChoice,
    length: number,
    data: Uint8Array,
    chunks: number | Float64Array,
    into: Uint8Array,
  ): void;
  /**
   * Where FastCDC ends the chunks that are complete in `data`. It starts with a chunk, which is known
   * to be longer than `searched`. `averageSize` is from 256 to 2^24.
   */
  findCuts(data: Uint8Array, searched: number, averageSize: number): number[];
  hmacMany(algorithm: AlgorithmId, key: HmacKey, inputs: Data[], into: Uint8Array): void;

  /** These two copy their input, unless it is shared memory, which they read until finished. */
  startMany(
    algorithm: AlgorithmChoice,
    length: number,
    inputs: Data[],
    threads: number,
    callback: JobCallback<Buffer>,
  ): JobId;
  startChunks(
    algorithm: AlgorithmChoice,
    length: number,
    data: Uint8Array,
    chunks: number | Float64Array,
    threads: number,
    callback: JobCallback<Buffer>,
  ): JobId;

  /** Copies `data`. This call and the next three throw in FIPS mode. */
  startHmac(
    algorithm: AlgorithmId,
    key: HmacKey,
    data: Uint8Array,
    threads: number,
    callback: JobCallback<Buffer>,
  ): JobId;
  /** These two fill all of `into`. There are from 1 to 2^32 - 1 iterations. */
  pbkdf2(
    algorithm: AlgorithmId,
    password: HmacKey,
    salt: Data,
    iterations: number,
    into: Uint8Array,
  ): void;
  hkdf(algorithm: AlgorithmId, key: HmacKey, salt: Data, info: Data, into: Uint8Array): void;
  /** Hashes the password and the salt before it returns. Concurrent calls share lanes. */
  startPbkdf2(
    algorithm: AlgorithmId,
    password: HmacKey,
    salt: Data,
    iterations: number,
    length: number,
    threads: number,
    callback: JobCallback<Buffer>,
  ): JobId;

  /** One source. `onBytes` is called often, also while none come. If it throws, the work stops. */
  hashFile(
    settings: FileSettings,
    sources: FileSources,
    ranges: FileRanges,
    onBytes: (bytes: number) => void,
  ): FileOutcomes;
  /** Sources are numbered from `firstIndex`. The job is finished whenever it runs out of files. */
  startFiles(
    settings: FileSettings,
    sources: FileSources,
    ranges: FileRanges,
    firstIndex: number,
    callback: JobCallback<FileOutcomes>,
  ): JobId;
  /** Adds one source to a digest context, at the job's end and only if all of it could be read. */
  startUpdate(
    settings: FileSettings,
    sources: FileSources,
    ranges: FileRanges,
    context: ContextHandle,
    callback: JobCallback<FileOutcomes>,
  ): JobId;
  addFiles(job: JobId, sources: FileSources, ranges: FileRanges, firstIndex: number): void;
  /** Looks at files, and follows links. `paths` has a NUL between each two. */
  startStats(paths: string | Uint8Array, ioDepth: number, callback: JobCallback<FileStats>): JobId;
  /** Lists directories and follows links. `areLinks` has a byte for each path: 0 for a directory. */
  startListing(
    paths: (string | Uint8Array)[],
    areLinks: Uint8Array,
    ioDepth: number,
    mayDescend: boolean,
    callback: JobCallback<Listings>,
  ): JobId;

  /**
   * Needs OpenSSL. `key` is PKCS#8 to sign and SPKI to verify, in DER. `digest` is OpenSSL's name,
   * or empty for EdDSA. A `saltLength` selects PSS. The key gets no check beyond OpenSSL's own.
   */
  openSignature(
    key: Uint8Array,
    signing: boolean,
    digest: string,
    saltLength: number | undefined,
    p1363: boolean,
  ): SignatureContext;
  /** Jobs that use the context are not affected. */
  closeSignature(context: SignatureContext): void;
  /** `input` is the message's digest or, for EdDSA, the message. */
  sign(context: SignatureContext, input: Data): Buffer;
  /** False for any wrong or malformed signature. */
  verify(context: SignatureContext, input: Data, signature: Uint8Array): boolean;
  /**
   * Checks `signatures[i]` of the whole `messages[i]` under `contexts[choices[i]]`, and gives a
   * byte for each, which is 1 if it is good. Copies all of its input.
   */
  startVerifying(
    contexts: SignatureContext[],
    choices: Uint32Array,
    messages: Data[],
    signatures: Uint8Array[],
    threads: number,
    callback: JobCallback<Buffer>,
  ): JobId;

  /** The job still ends through its callback, once its threads have let go. A void id is ignored. */
  cancelJob(job: JobId): void;
  jobBytes(job: JobId): number;
}

/** Minus errno. */
export type Failure = number;

/** A sockaddr, as the system lays it out. */
export type SocketAddress = Uint8Array;

/** IPv4, IPv6, Unix and packet. */
export type SocketFamily = 0 | 1 | 2 | 3;

/** Stream, datagram and raw. */
export type SocketType = 0 | 1 | 2;

/** Those whose value is a number. Times are in seconds, and `mtuDiscovery` is Linux's number. */
export type SocketOptionName =
  | 'broadcast'
  | 'headerIncluded'
  | 'icmpErrors'
  | 'ipv6Only'
  | 'keepAlive'
  | 'keepAliveCount'
  | 'keepAliveIdle'
  | 'keepAliveInterval'
  | 'mtu'
  | 'mtuDiscovery'
  | 'multicastLoopback'
  | 'multicastTtl'
  | 'noDelay'
  | 'receiveBufferSize'
  | 'reuseAddress'
  | 'reusePort'
  | 'sendBufferSize'
  | 'timestamps'
  | 'ttl';

export interface IcmpError {
  errno: Failure;
  type: number;
  code: number;
  /** 0 unless the packet was too big. */
  mtu: number;
  reporter: SocketAddress;
  destination: SocketAddress;
  /** Up to the first 8 bytes of what we had sent. */
  quoted: Buffer;
}

/**
 * The second addon, for sockets on Linux. It lies in a folder `sockets` beside the first, under the
 * same name. No call waits, and one that the system refuses returns a `Failure`.
 */
export interface SocketBinding {
  /** The contract's version. */
  contract: string;

  /** Gives a descriptor, which is closed when the thread ends. `onReady` must not throw. */
  open(
    family: SocketFamily,
    type: SocketType,
    protocol: number,
    onReady: (events: number) => void,
  ): number;
  /** Leaves the descriptor open, and to the caller. */
  release(socket: number): void;
  close(socket: number): void;
  /** 1 is readable and 2 is writable. A socket that is watched keeps the process up. */
  watch(socket: number, events: number): number;

  /** From an IP address and a port, a Unix path or abstract name, or a device and an EtherType. */
  composeAddress(family: SocketFamily, name: Uint8Array, number: number): SocketAddress | Failure;
  splitAddress(address: SocketAddress): { name: Buffer; number: number };

  // These take only a descriptor from `open`.

  bind(socket: number, address: SocketAddress): number;
  connect(socket: number, address: SocketAddress): number;
  localAddress(socket: number): SocketAddress | Failure;
  peerAddress(socket: number): SocketAddress | Failure;
  send(socket: number, data: Uint8Array, to: SocketAddress | undefined): number;
  /**
   * Reads a datagram into `block` from `offset` on, and keeps up to 8 MiB that have no room there.
   * Gives twice its whole size, and one more if the socket's last datagram had another sender.
   */
  receive(socket: number, block: Uint8Array, offset: number): number;
  /** Takes the place of `receive` on a socket with the option `timestamps`. */
  receiveStamped(socket: number, block: Uint8Array, offset: number): number;
  /** These three tell of what was just received. */
  lastSender(): SocketAddress;
  lastTimestamp(): number;
  copyOverflow(target: Uint8Array): void;
  receiveIcmpError(socket: number): IcmpError | Failure;
  /** An interface is named by its IPv4 address, or by the zone of an IPv6 one. */
  joinGroup(socket: number, group: SocketAddress, on: SocketAddress | undefined): number;
  leaveGroup(socket: number, group: SocketAddress, on: SocketAddress | undefined): number;
  setMulticastInterface(socket: number, on: SocketAddress): number;
  /** Lets only the echo replies with these four bytes after the checksum reach a raw socket. */
  filterEchoReplies(socket: number, identifierAndSequence: number): number;

  // These also take the descriptor of one of Node's sockets.

  getOption(socket: number, name: SocketOptionName): number;
  setOption(socket: number, name: SocketOptionName, value: number): number;
  getDevice(socket: number): Buffer | Failure;
  setDevice(socket: number, name: Uint8Array): number;
  peerCredentials(socket: number): { pid: number; uid: number; gid: number } | Failure;

  /** Milliseconds since 1970, on the clock of the timestamps. */
  wallClock(): number;
}
