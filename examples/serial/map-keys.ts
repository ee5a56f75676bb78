// Maps with other keys than strings: as they are in MessagePack, and as pairs in JSON.
import { decode, encode } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { z } from 'zod';

const schema = z.map(z.number(), z.string());
const ports = new Map([
  [443, 'https'],
  [80, 'http'],
]);

console.log(decode(msgpack, encode(msgpack, ports), { schema }).get(443));
// Without the schema, an empty map would read as an object.
console.log(decode(msgpack, encode(msgpack, new Map()), { schema }).size);

const text = encode(json, ports, { containers: true }).toString();
console.log(text, decode(json, text, { schema }).get(80));
