// One ICMP echo. Each has a socket of its own, so the system hands it only its own reply.
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import type { SocketBinding } from '../../binding.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { checkInteger, knownOptions } from '../core/options.js';
import { now } from '../core/timers.js';
import { toHostName, withoutMapping } from './address.js';
import { overLimit } from './errors.js';
import { checked, failures, isFailure, socketsFor, systemError } from './native/addon.js';
import { receiveBuffer } from './native/receive-buffer.js';
import { families, NativeSocket, types } from './native/socket.js';
import { checkWait, DEFAULT_TIMEOUT, WAIT_OPTIONS, type WaitOptions } from './options.js';
import {
  applySettings,
  checkSettings,
  type Settings,
  type SocketOptions,
} from './socket-options.js';
import { within } from './waiting.js';

export interface PingOptions
  extends WaitOptions,
    Pick<SocketOptions, 'ttl' | 'device' | 'mtuDiscovery'> {
  /** Which of a name's addresses to take. By default it is the first. */
  family?: 4 | 6 | undefined;
  /** Bytes of payload, after ICMP's 8. 56 by default. */
  size?: number | undefined;
}

export interface PingReply {
  /** The IP address that answered. */
  host: string;
  /** The round trip, in milliseconds. */
  time: number;
}

const SETTINGS = ['ttl', 'device', 'mtuDiscovery'] as const;
const OPTIONS = [...WAIT_OPTIONS, ...SETTINGS, 'family', 'size'];

const HEADER_BYTES = 8;
const MAX_SIZE = 65_507;

const VERSIONS = {
  4: { family: families.ip4, protocol: 1, request: 8, reply: 0 },
  6: { family: families.ip6, protocol: 58, request: 128, reply: 129 },
} as const;

type Version = (typeof VERSIONS)[4 | 6];

function checkHost(host: unknown): string {
  if (typeof host !== 'string') throw invalidType('host', 'a string', host);
  const bare = host.replace(/^\[(.*:.*)\]$/, '$1');
  const name = isIP(bare) ? withoutMapping(bare) : toHostName(bare);
  if (name !== undefined) return name;
  throw invalidValue(
    `${quote(host)} is neither a host name nor an IP address; give it with no port`,
  );
}

async function findAddress(name: string, family: number): Promise<string> {
  const address = isIP(name) ? name : (await lookup(name, family)).address;
  if (family !== 0 && isIP(address) !== family) {
    throw invalidValue(`family is ${family}, but ${address} is an IPv${isIP(address)} address`);
  }
  if (!/^(22[4-9]\.|23\d\.|ff\w\w:)/i.test(address)) return address;
  throw invalidValue(`${address} is a multicast group, and ping asks one host`);
}

/** RFC 1071. */
function checksumOf(packet: Buffer): number {
  let sum = 0;
  for (let i = 0; i < packet.length; i++) sum += (packet[i] as number) << (i % 2 ? 0 : 8);
  return 0xffff - (sum % 0xffff || 0xffff);
}

/** Its identifier, sequence number and payload are random, so that no other reply can match. */
function makeRequest(version: Version, size: number): Buffer {
  const { randomBytes } = process.getBuiltinModule('node:crypto');
  const request = randomBytes(HEADER_BYTES + size).fill(0, 0, 4);
  request[0] = version.request;
  // The system works it out for all but a raw IPv4 socket.
  request.writeUInt16BE(checksumOf(request), 2);
  return request;
}

function open(
  binding: SocketBinding,
  { family, protocol }: Version,
  host: string,
): { socket: NativeSocket; isRaw: boolean } {
  const unprivileged = NativeSocket.open(binding, family, types.datagram, protocol);
  if (typeof unprivileged !== 'number') return { socket: unprivileged, isRaw: false };
  const raw = NativeSocket.open(binding, family, types.raw, protocol);
  if (typeof raw !== 'number') return { socket: raw, isRaw: true };
  const advice =
    raw === failures.EPERM || raw === failures.EACCES
      ? 'ping needs the capability CAP_NET_RAW, or a group in the sysctl net.ipv4.ping_group_range'
      : '';
  throw systemError(raw, 'socket', `to ping ${host}`, advice);
}

/** One request and its answer. */
class Echo {
  readonly #host: string;
  readonly #version: Version;
  readonly #request: Buffer;
  readonly #socket: NativeSocket;
  readonly #isRaw: boolean;

  constructor(binding: SocketBinding, host: string, size: number) {
    this.#host = host;
    this.#version = VERSIONS[isIP(host) as 4 | 6];
    this.#request = makeRequest(this.#version, size);
    ({ socket: this.#socket, isRaw: this.#isRaw } = open(binding, this.#version, host));
  }

  /** Resolves with the round trip's time. */
  run(settings: Settings): Promise<number> {
    const socket = this.#socket;
    const { binding, descriptor } = socket;
    applySettings(descriptor, new Map([...settings, ['icmpErrors', 1], ['timestamps', 1]]));
    // A raw socket hears every reply, and among many pings at once its buffer would overflow.
    if (this.#isRaw) {
      const filtered = binding.filterEchoReplies(descriptor, this.#request.readInt32BE(4));
      checked(filtered, 'setsockopt', 'for a filter');
    }
    const destination = socket.address(this.#host, 0, this.#host);
    checked(binding.connect(descriptor, destination), 'connect', this.#host);
    const [started, sentAt] = [now(), binding.wallClock()];
    this.#send();
    return new Promise((resolve, reject) => {
      socket.whileReadable(() => {
        if (this.#hasReply()) {
          // The system's timestamp leaves out a busy event loop, but its clock may have been set.
          const [elapsed, time] = [now() - started, binding.lastTimestamp() - sentAt];
          resolve(time > 0 && time < elapsed ? time : elapsed);
        }
        const error = socket.takeIcmpErrors().find(({ quoted }) => this.#isOurs(quoted, 'request'));
        if (error !== undefined) reject(socket.explain(error, this.#host));
      });
    });
  }

  close(): void {
    this.#socket.close();
  }

  #send(): void {
    const { binding, descriptor } = this.#socket;
    let result: number;
    // On a raw socket, an ICMP error about another ping to the same host fails the next send.
    do result = binding.send(descriptor, this.#request, undefined);
    while (isFailure(result) && this.#socket.takeIcmpErrors().length > 0);
    if (result !== failures.EMSGSIZE) return void checked(result, 'send', this.#host);
    const mtu = binding.getOption(descriptor, 'mtu');
    throw overLimit(this.#host, `the packet is over the path's MTU of ${mtu} bytes; lower size`);
  }

  /** An unprivileged socket has an identifier of the system's choice, and hears only that one. */
  #isOurs(message: Buffer, type: 'request' | 'reply'): boolean {
    const [from, to] = [this.#isRaw ? 4 : 6, type === 'reply' ? undefined : HEADER_BYTES];
    const expected = this.#request.subarray(from, to);
    return message[0] === this.#version[type] && message.subarray(from, to).equals(expected);
  }

  #hasReply(): boolean {
    const size = receiveBuffer.receive(this.#socket, true);
    if (isFailure(size)) return false;
    const packet = receiveBuffer.take(this.#socket, size);
    const hasIpHeader = this.#isRaw && this.#version === VERSIONS[4];
    return this.#isOurs(packet.subarray(hasIpHeader ? 4 * ((packet[0] ?? 0) & 15) : 0), 'reply');
  }
}

/** Sends one ICMP echo request, and resolves when the reply comes. */
export async function ping(host: string, options?: PingOptions): Promise<PingReply> {
  const name = checkHost(host);
  const given = knownOptions(options, OPTIONS);
  const patience = checkWait(given, DEFAULT_TIMEOUT);
  const settings = checkSettings(given, SETTINGS, 'ip');
  const size = checkInteger('size', given.size ?? 56, 0, MAX_SIZE);
  const { family } = given;
  if (family !== undefined && family !== 4 && family !== 6) {
    throw invalidValue('family must be 4 or 6');
  }
  const binding = socketsFor('ping');

  let echo: Echo | undefined;
  let isOver = false;
  async function exchange(): Promise<PingReply | undefined> {
    const address = await findAddress(name, family ?? 0);
    if (isOver) return undefined;
    echo = new Echo(binding, address, size);
    return { host: address, time: await echo.run(settings) };
  }
  try {
    return (await within(patience, name, 'ping', exchange())) as PingReply;
  } finally {
    isOver = true;
    echo?.close();
  }
}
