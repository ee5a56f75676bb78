// One GET from a server, with redirects by our own rules.

import { isUtf8 } from 'node:buffer';
import { URL } from 'node:url';
import { webGlobal } from '#platform';
import { invalidType } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { hostGlobal } from '../../../core/host.js';
import { isUint8Array } from '../../../core/type-checks.js';
import { releaseError } from '../errors.js';
import { isAboutNetwork, networkError } from './network-error.js';
import type { Agent } from './proxy-agent.js';
import type { Exchange, Guard, Reply } from './reply.js';
import { labelUrl, type Source } from './source.js';
import { undecodedOptions } from './undecoded.js';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

/** A header reads as Latin-1, but servers put raw UTF-8 in this one. */
function decodeLocation(location: string): string {
  const bytes = Buffer.from(location, 'latin1');
  return bytes.toString('latin1') === location && isUtf8(bytes) ? bytes.toString() : location;
}

function redirectTarget(from: URL, location: string): URL {
  const refuse = (where: string): Error =>
    releaseError('UNSAFE_REDIRECT', `${labelUrl(from)} redirects ${where}; tell the publisher`);
  if (!URL.canParse(location, from.href)) throw refuse('to an invalid URL');
  const to = new URL(location, from);
  if (to.protocol !== 'https:' && to.protocol !== from.protocol) {
    throw refuse(`from ${from.protocol.slice(0, -1)} to ${to.protocol.slice(0, -1).slice(0, 20)}`);
  }
  if (to.username !== '' || to.password !== '') throw refuse('to a URL with a password in it');
  return to;
}

type Chunks = AsyncIterator<unknown>;

function chunksOf({ body }: Response): Chunks | undefined {
  return (body as AsyncIterable<unknown> | null)?.[Symbol.asyncIterator]();
}

function drop(chunks: Chunks | undefined): void {
  Promise.resolve(chunks?.return?.()).catch(() => {});
}

/** What a caller's `fetch` gave, if our rules can be kept with it. */
function checkResponse(given: unknown, url: URL): Response {
  const { status, headers, body, bodyUsed, redirected, type } = (given ?? {}) as Response;
  const isStream = Symbol.asyncIterator in Object(body) && !body?.locked && !bodyUsed;
  if (
    !Number.isInteger(status) ||
    typeof headers?.get !== 'function' ||
    (body !== null && !isStream)
  ) {
    throw invalidType("fetch's result", 'a Response whose body is unread', given);
  }
  if (!redirected && type !== 'opaqueredirect') return given as Response;
  drop(chunksOf(given as Response));
  throw releaseError(
    'UNSAFE_REDIRECT',
    `your fetch followed or hid a redirect from ${labelUrl(url)}, so it could not be checked; ` +
      "pass on its second argument, which has redirect: 'manual'",
  );
}

export class HttpRequest implements Exchange {
  readonly #source: Source;
  readonly #start: URL;
  readonly #guard: Guard;
  // Node's own, since its `fetch` refuses the signals of jsdom.
  readonly #controller = new (hostGlobal().AbortController)();
  #url: URL;
  #agent: Agent | undefined;
  #chunks: Chunks | undefined;

  constructor(source: Source, url: URL, guard: Guard) {
    this.#source = source;
    this.#start = url;
    this.#url = url;
    this.#guard = guard;
  }

  /** What was asked for, and the way by which it is being reached. */
  get route(): string {
    const { origin } = this.#url;
    const proxy = this.#agent?.proxy;
    const ways = [
      ...(origin === this.#start.origin ? [] : [`redirected to ${quote(origin)}`]),
      ...(proxy === undefined ? [] : [`through the proxy ${proxy}`]),
    ];
    return labelUrl(this.#start) + (ways.length > 0 ? ` (${ways.join(', ')})` : '');
  }

  async send(ownHeaders: Record<string, string>): Promise<Reply> {
    const label = labelUrl(this.#start);
    let headers = new (hostGlobal().Headers)(this.#source.headers);
    headers.delete('range');
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      // Ranges and sizes are of the file itself, so it must not be compressed on the way.
      headers.set('accept-encoding', 'identity');
      for (const [name, value] of Object.entries(ownHeaders)) headers.set(name, value);
      const response = await this.#get(headers);
      const { status } = response;
      this.#chunks = chunksOf(response);
      const location = response.headers.get('location');
      if (!REDIRECTS.includes(status) || location === null) {
        const proxy = this.#url.protocol === 'http:' ? this.#agent?.proxy : undefined;
        return { status, headers: response.headers, label, proxy, body: this.#read() };
      }
      drop(this.#chunks);
      this.#url = redirectTarget(this.#url, decodeLocation(location));
      // For good: another origin must not be able to aim the caller's credentials, even back here.
      if (this.#url.origin !== this.#start.origin) headers = new (hostGlobal().Headers)();
    }
    throw releaseError(
      'UNSAFE_REDIRECT',
      `${label} redirects more than ${MAX_REDIRECTS} times; check the address`,
    );
  }

  /** A connection whose body was read to its end is kept. */
  close(): void {
    // A caller's `fetch` may have ignored the signal.
    if (this.#source.fetch !== undefined) drop(this.#chunks);
    this.#controller.abort();
  }

  async #get(headers: Headers): Promise<Response> {
    const { fetch: own, proxies, undecoded } = this.#source;
    const url = this.#url;
    const init: RequestInit = {
      headers,
      redirect: 'manual',
      signal: this.#controller.signal,
    };
    if (own !== undefined) {
      // A copy, since what it adds must not follow a redirect, and one that it can spread.
      init.headers = Object.fromEntries(headers);
      const call = async (): Promise<unknown> => own(url.href, init);
      const fail = (error: unknown): never => {
        const what = `your fetch failed for ${this.route}`;
        throw networkError(what, error, url, isAboutNetwork(error));
      };
      return checkResponse(await this.#guard(() => call().catch(fail)), url);
    }
    this.#agent = await proxies?.agentFor(url);
    const { fetch: send = webGlobal('fetch'), dispatcher } = this.#agent ?? {};
    Object.assign(init, undecoded ? undecodedOptions(dispatcher) : dispatcher && { dispatcher });
    return this.#step(async () => send(url, init));
  }

  #step<T>(work: () => Promise<T>): Promise<T> {
    return this.#guard(() =>
      work().catch((error) => {
        throw networkError(`${this.route} could not be downloaded`, error, this.#url);
      }),
    );
  }

  async *#read(): AsyncGenerator<Uint8Array> {
    const chunks = this.#chunks;
    while (chunks !== undefined) {
      const { done, value } = await this.#step(async () => chunks.next());
      if (done) return;
      if (!isUint8Array(value)) throw invalidType("a chunk of fetch's body", 'bytes', value);
      yield value;
    }
  }
}
