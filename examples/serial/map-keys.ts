// Maps with other keys than strings: as they are in MessagePack, and as pairs in JSON.
import { decode, encode } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { z } from 'zod';

const Ports = z.map(z.number(), z.string());
const ports = new Map([
  [443, 'https'],
  [80, 'http'],
]);

// An empty map has no key that is not a string, so it reads as an object.
const PackedPorts = z.union([Ports, z.strictObject({}).transform(() => new Map<number, string>())]);
console.log(decode(msgpack, encode(msgpack, ports), { schema: PackedPorts }).get(443));
console.log(decode(msgpack, encode(msgpack, new Map()), { schema: PackedPorts }).size);

const PortPairs = z.codec(z.array(z.tuple([z.number(), z.string()])), Ports, {
  decode: (pairs) => new Map(pairs),
  encode: (map) => [...map],
});
const text = encode(json, ports, { schema: PortPairs }).toString();
console.log(text, decode(json, text, { schema: PortPairs }).get(80));
