import { createHash } from 'node:crypto';
import { StringDecoder } from 'node:string_decoder';
import * as reference from '@msgpack/msgpack';
import { deserialize, serialize } from 'bson';
import stableStringify from 'fast-json-stable-stringify';
import { decode, decodeStream, encode, type Format, hashValue } from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { json, readEvents, readEventsSync } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import * as lossless from 'lossless-json';
import { Packr } from 'msgpackr';
import { Assembler } from 'stream-json/core/assembler.js';
import { jsonParser, type Token } from 'stream-json/core/parser.js';
import * as yamlLibrary from 'yaml';
import type { Case, Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { MiB } from '../harness/inputs.js';

type Document = Record<string, unknown>;

interface Library {
  name: string;
  atLeast?: number;
  encode(value: Document): Uint8Array;
  decode(bytes: Buffer): unknown;
}

function record(index: number): Document {
  return {
    id: 100_000 + index,
    path: `assets/${index % 7 === 0 ? 'résumé' : 'bundle'}-${index}.bin`,
    size: (index * 7919) % 5_000_000,
    sha256: createHash('sha256').update(String(index)).digest('hex'),
    ratio: ((index * 37) % 1000) / 997,
    signed: index % 3 === 0,
    tags: ['linux', index % 2 ? 'x64' : 'arm64'],
    owner: { name: `builder ${index % 50}`, group: null },
  };
}

/** A file list whose JSON is 1 MiB long. */
function largeDocument(): Document {
  const files: Document[] = [];
  for (let size = 0; size < MiB; ) {
    files.push(record(files.length));
    size += JSON.stringify(files.at(-1)).length + 1;
  }
  return { version: 1, files };
}

const inputs: [name: string, make: () => Document][] = [
  ['a 1 MiB document', largeDocument],
  ['a small message', () => record(1)],
];

// Each peer is used in its quickest way: @msgpack/msgpack with instances that are kept.
const referenceEncoder = new reference.Encoder();
const referenceDecoder = new reference.Decoder();
const packr = new Packr({ useRecords: false });

const contests: [Format, Library[]][] = [
  [
    msgpack,
    [
      {
        name: '@msgpack/msgpack',
        atLeast: 1,
        encode: (value) => referenceEncoder.encode(value),
        decode: (bytes) => referenceDecoder.decode(bytes),
      },
      {
        name: 'msgpackr',
        encode: (value) => packr.pack(value),
        decode: (bytes) => packr.unpack(bytes),
      },
    ],
  ],
  [
    json,
    [
      {
        name: 'JSON',
        atLeast: 0.4,
        encode: (value) => Buffer.from(JSON.stringify(value)),
        decode: (bytes) => JSON.parse(bytes.toString()),
      },
    ],
  ],
  [
    bson,
    [
      {
        name: 'bson',
        atLeast: 0.4,
        encode: (value) => serialize(value),
        decode: (bytes) => deserialize(bytes),
      },
    ],
  ],
  [
    yaml,
    [
      {
        name: 'yaml',
        atLeast: 0.4,
        encode: (value) => Buffer.from(yamlLibrary.stringify(value)),
        decode: (bytes) => yamlLibrary.parse(bytes.toString()),
      },
    ],
  ],
];

function formatCases(format: Format, libraries: Library[]): Case[] {
  return inputs.flatMap(([input, make]) => [
    compare(`Decode ${format.name}, ${input}`, () => {
      const bytes = encode(format, make());
      return {
        ours: () => decode(format, bytes),
        peers: libraries.map(({ name, atLeast, decode }) => ({
          name,
          atLeast,
          run: () => decode(bytes),
        })),
      };
    }),
    compare(`Encode ${format.name}, ${input}`, () => {
      const value = make();
      return {
        ours: () => encode(format, value),
        peers: libraries.map(({ name, atLeast, encode }) => ({
          name,
          atLeast,
          run: () => encode(value),
        })),
        // Equal values have more than one encoding.
        normalize: (bytes) => libraries[0]?.decode(Buffer.from(bytes as Uint8Array)),
      };
    }),
  ]);
}

const largeIntegers = compare('Decode JSON, a 1 MiB document with a large integer', () => {
  const bytes = encode(json, { ...largeDocument(), serial: 2n ** 63n });
  const parseNumber = (text: string): number | bigint =>
    lossless.isInteger(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text);
  return {
    ours: () => decode(json, bytes),
    peers: [
      {
        name: 'lossless-json',
        atLeast: 0.4,
        run: () => lossless.parse(bytes.toString(), null, parseNumber),
      },
    ],
  };
});

/** In the pieces that a file stream gives. */
function chunksOf(text: string): Buffer[] {
  const bytes = Buffer.from(text);
  const size = 2 ** 16;
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
}

/** stream-json's quickest way: its bare parser, without streams or promises. */
function eachPeerToken(chunks: Buffer[], take: (token: Token) => void): void {
  const parse = jsonParser({ streamValues: false, jsonStreaming: true });
  const decoder = new StringDecoder();
  for (const chunk of chunks) {
    const { values = [] } = parse(decoder.write(chunk)) as { values?: Token[] };
    for (const token of values) take(token);
  }
}

function scalarsByPeer(chunks: Buffer[]): unknown[] {
  const scalars: unknown[] = [];
  eachPeerToken(chunks, (token) => {
    if (token.name === 'numberValue') scalars.push(Number(token.value));
    else if ('value' in token) scalars.push(token.value);
  });
  return scalars;
}

function valuesByPeer(chunks: Buffer[]): unknown[] {
  const values: unknown[] = [];
  const assembler = new Assembler();
  eachPeerToken(chunks, (token) => {
    if (assembler.consume(token).done) values.push(assembler.current);
  });
  return values;
}

const eventReaders = {
  readEventsSync(chunks: Buffer[]): unknown[] {
    const scalars: unknown[] = [];
    for (const event of readEventsSync(chunks)) if ('value' in event) scalars.push(event.value);
    return scalars;
  },
  async readEvents(chunks: Buffer[]): Promise<unknown[]> {
    const scalars: unknown[] = [];
    for await (const event of readEvents(chunks)) if ('value' in event) scalars.push(event.value);
    return scalars;
  },
};

const eventCases = Object.entries(eventReaders).map(([name, read]) =>
  compare(`${name}, a 1 MiB JSON document`, () => {
    const chunks = chunksOf(JSON.stringify(largeDocument()));
    return {
      ours: () => read(chunks),
      peers: [{ name: 'stream-json, synchronous', run: () => scalarsByPeer(chunks) }],
    };
  }),
);

const streamCases = [0, 2].map((indent) =>
  compare(`decodeStream, 4,000 JSON values, ${indent ? 'pretty' : 'one to a line'}`, () => {
    const texts = Array.from({ length: 4000 }, (_, i) => JSON.stringify(record(i), null, indent));
    const chunks = chunksOf(`${texts.join('\n')}\n`);
    return {
      async ours() {
        const values: unknown[] = [];
        for await (const value of decodeStream(json, chunks)) values.push(value);
        return values;
      },
      peers: [{ name: 'stream-json, synchronous', run: () => valuesByPeer(chunks) }],
    };
  }),
);

const hashCases = inputs.map(([input, make]) =>
  compare(`hashValue, SHA-256 of ${input}`, () => {
    const value = make();
    return {
      ours: () => hashValue('sha256', value),
      peers: [
        {
          name: 'fast-json-stable-stringify + createHash',
          atLeast: 1,
          run: () => createHash('sha256').update(stableStringify(value)).digest('hex'),
        },
      ],
    };
  }),
);

export const suite: Suite = {
  title: 'Structured data',
  cases: [
    ...hashCases,
    largeIntegers,
    ...eventCases,
    ...streamCases,
    ...contests.flatMap(([format, libraries]) => formatCases(format, libraries)),
  ],
};
