// A random schedule of streams of every kind that start, stall, fail and abort, all at once.
// The seed fixes what each stream does, though not how the threads interleave.
import { ok, deepStrictEqual as same } from 'node:assert';
import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { createDigestStream, DigestStream, hashStream } from 'hashwright';
import type { Random } from './random.js';

export interface Schedule {
  streams: number;
  /** Each stream takes one to three of these. */
  algorithms: readonly string[];
  /** The messages are slices of this. */
  data: Buffer;
  /** Gives each message's digest, in hex. */
  oracle(algorithm: string, messages: Buffer[]): string[];
}

const KINDS = ['hashStream', 'createDigestStream', 'DigestStream'] as const;
/** A stalled stream goes on, or is aborted, only once all that never stall have ended. */
const MISHAPS = ['stall', 'stall and abort', 'abort', 'fail', 'mismatch'] as const;

interface Plan {
  kind: (typeof KINDS)[number];
  algorithms: string[];
  message: Buffer;
  /** With a wait in milliseconds before it, where 0 is a turn of the event loop. */
  pieces: { size: number; wait: number | undefined }[];
  mishap: (typeof MISHAPS)[number] | undefined;
  /** The piece before which the mishap comes, or their count for the end. */
  mishapAt: number;
  startAfter: number;
  abortAfter: number;
  reusesBuffer: boolean;
  expects: boolean;
  digests: Record<string, string>;
}

/** Keeps a run of tiny pieces from taking all the time. */
const MAX_PIECES_OF_ONE_SIZE = 40;

function planPieces(random: Random, total: number): Plan['pieces'] {
  const pieces: Plan['pieces'] = [];
  for (let left = total; left > 0; ) {
    const size = random.pick([1, 63, 64, 65_521, 65_536, random.size(total), random.size(total)]);
    for (let count = random.size(MAX_PIECES_OF_ONE_SIZE); count > 0 && left > 0; count--) {
      const piece = random.oneIn(50) ? 0 : Math.min(size, left);
      pieces.push({ size: piece, wait: random.oneIn(12) ? random.below(4) : undefined });
      left -= piece;
    }
  }
  return pieces;
}

function planStream(random: Random, { algorithms, data }: Schedule): Plan {
  const size = random.oneIn(2) ? random.below(data.length) : random.size(data.length) - 1;
  const pieces = planPieces(random, size);
  const chosen = Array.from({ length: random.pick([1, 1, 2, 3]) }, () => random.pick(algorithms));
  const mishap = random.oneIn(2) ? random.pick(MISHAPS) : undefined;
  return {
    kind: random.pick(KINDS),
    algorithms: [...new Set(chosen)],
    message: random.slice(data, size),
    pieces,
    mishap,
    mishapAt: random.below(pieces.length + 1),
    startAfter: random.oneIn(3) ? random.below(10) : 0,
    abortAfter: random.below(3),
    reusesBuffer: random.oneIn(2),
    expects: mishap === 'mismatch' || random.oneIn(4),
    digests: {},
  };
}

const pause = (milliseconds: number): Promise<void> =>
  milliseconds === 0 ? nextTurn() : sleep(milliseconds);

/** One stream under way. */
class Run {
  readonly #plan: Plan;
  readonly #resume: Promise<unknown>;
  readonly #reason = new Error('planned');
  readonly #controller = new AbortController();
  #passedOn = 0;

  constructor(plan: Plan, resume: Promise<unknown>) {
    this.#plan = plan;
    this.#resume = resume;
  }

  async #haveMishap(): Promise<void> {
    const { mishap, abortAfter } = this.#plan;
    const abort = (): void => this.#controller.abort(this.#reason);
    if (mishap === 'fail') throw this.#reason;
    if (mishap === 'abort') void pause(abortAfter).then(abort);
    if (mishap === 'stall') await this.#resume;
    if (mishap === 'stall and abort') await new Promise(() => this.#resume.then(abort));
  }

  async *#source(): AsyncGenerator<Buffer> {
    const { message, pieces, mishapAt, reusesBuffer } = this.#plan;
    const largest = Math.max(0, ...pieces.map(({ size }) => size));
    const reused = reusesBuffer ? Buffer.allocUnsafeSlow(largest) : undefined;
    let offset = 0;
    for (const [i, { size, wait }] of pieces.entries()) {
      if (i === mishapAt) await this.#haveMishap();
      if (wait !== undefined) await pause(wait);
      const piece = reused?.subarray(0, size) ?? Buffer.allocUnsafe(size);
      offset += message.copy(piece, 0, offset, offset + size);
      yield piece;
      if (reusesBuffer) piece.fill(0xaa);
    }
    if (mishapAt === pieces.length) await this.#haveMishap();
  }

  /** Checks a chunk that was passed on, and then spoils it. */
  #take(chunk: Uint8Array): void {
    const { message, reusesBuffer, expects } = this.#plan;
    const start = this.#passedOn;
    this.#passedOn += chunk.length;
    // Such a chunk may be the source's own buffer, which holds the next piece by now.
    if (reusesBuffer && !expects) return;
    ok(message.subarray(start, this.#passedOn).equals(chunk), `wrong bytes from ${start} on`);
    chunk.fill(0x55);
  }

  #expectation(): { expect?: Record<string, string> } {
    const { expects, mishap, digests } = this.#plan;
    if (!expects) return {};
    const [[algorithm, digest]] = Object.entries(digests) as [[string, string]];
    const wrong = `${digest.startsWith('0') ? 1 : 0}${digest.slice(1)}`;
    return { expect: { [algorithm]: mishap === 'mismatch' ? wrong : digest } };
  }

  hashStream(): Promise<unknown> {
    const options = { ...this.#expectation(), signal: this.#controller.signal };
    return hashStream(this.#plan.algorithms, this.#source(), options);
  }

  async createDigestStream(): Promise<unknown> {
    const options = { ...this.#expectation(), signal: this.#controller.signal };
    const stream = createDigestStream(this.#plan.algorithms, options);
    const feed = async (): Promise<void> => {
      for await (const piece of this.#source()) {
        if (this.#plan.reusesBuffer) await new Promise((done) => stream.write(piece, done));
        else if (!stream.write(piece)) await once(stream, 'drain');
      }
      stream.end();
    };
    feed().catch((error) => stream.destroy(error));
    for await (const chunk of stream) this.#take(chunk);
    return stream.digest();
  }

  async DigestStream(): Promise<unknown> {
    const stream = new DigestStream(this.#plan.algorithms, this.#expectation());
    const writer = stream.writable.getWriter();
    const feed = async (): Promise<void> => {
      for await (const piece of this.#source()) await writer.write(piece);
      await writer.close();
    };
    // The reading side reports every failure.
    feed()
      .catch((error) => writer.abort(error))
      .catch(() => {});
    // Not pipeTo, which in Bun ignores its signal while a read is pending.
    const reader = stream.readable.getReader();
    const { signal } = this.#controller;
    signal.addEventListener('abort', () => void reader.cancel(signal.reason).catch(() => {}));
    for (let step = await reader.read(); !step.done; step = await reader.read()) {
      this.#take(step.value);
    }
    signal.throwIfAborted();
    return stream.digest();
  }

  /** Runs the stream, and throws unless it ends as planned. */
  async check(): Promise<void> {
    const { kind, mishap, message, digests, startAfter } = this.#plan;
    if (startAfter > 0) await sleep(startAfter);
    let result: unknown;
    try {
      result = await this[kind]();
    } catch (error) {
      const { cause, code } = error as NodeJS.ErrnoException;
      if (error === this.#reason || cause === this.#reason) return;
      if (mishap !== 'mismatch' || code !== 'ERR_HASHWRIGHT_DIGEST_MISMATCH') throw error;
      ok(this.#passedOn < Math.max(message.length, 1), 'all of a bad message was passed on');
      return;
    }
    // An abort may come after the end.
    ok(mishap === undefined || mishap === 'stall' || mishap === 'abort', 'it did not fail');
    same({ ...(result as object) }, digests);
    if (kind !== 'hashStream') same(this.#passedOn, message.length);
  }
}

/** Rejects if any stream ends otherwise than planned, and never settles if one is held up. */
export async function runStreams(random: Random, schedule: Schedule): Promise<void> {
  const plans = Array.from({ length: schedule.streams }, () => planStream(random, schedule));
  for (const algorithm of new Set(plans.flatMap((plan) => plan.algorithms))) {
    const users = plans.filter((plan) => plan.algorithms.includes(algorithm));
    const messages = users.map((plan) => plan.message);
    const digests = schedule.oracle(algorithm, messages);
    for (const [i, plan] of users.entries()) plan.digests[algorithm] = digests[i] as string;
  }

  const start = (plan: Plan, resume: Promise<unknown>): Promise<void> =>
    new Run(plan, resume).check().catch((cause: Error) => {
      const { message, pieces, digests, ...rest } = plan;
      const facts = JSON.stringify({ ...rest, size: message.length, pieces: pieces.length });
      throw new Error(`stream ${plans.indexOf(plan)}, ${facts}: ${cause.message}`, { cause });
    });
  const stalls = (plan: Plan): boolean => plan.mishap?.startsWith('stall') === true;
  const others = Promise.all(
    plans.filter((plan) => !stalls(plan)).map((plan) => start(plan, Promise.resolve())),
  );
  const resume = others.catch(() => {});
  await Promise.all([others, ...plans.filter(stalls).map((plan) => start(plan, resume))]);
}
