// Runs in workerd. `inputs` are put before it, and it prints what it has computed as JSON.
/* global inputs */
import * as h from 'hashwright';
import { verifyStream } from 'hashwright/update';

const { algorithms, size, signatures } = inputs;
const data = Uint8Array.from({ length: size }, (_, i) => i % 251);
const short = data.subarray(0, 1000);
const items = signatures.map((item) => ({
  ...item,
  data: short,
  signature: h.hex.decode(item.signature),
}));
const each = (compute) => Object.fromEntries(algorithms.map((name) => [name, compute(name)]));
const codeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => error.code ?? error,
  );

async function compute() {
  const passing = new h.DigestStream('sha256');
  const passed = await new Response(new Blob([data]).stream().pipeThrough(passing)).arrayBuffer();
  return {
    backend: h.backend().name,
    hash: each((name) => h.hash(name, short)),
    hmac: each((name) => h.hmac(name, 'key', short)),
    stream: await h.hashStream(['sha256', 'md5'], new Response(data).body),
    passed: [h.sha256(passed), passing.digest()],
    batch: await h.hashManyAsync('sha256', [data, short]),
    chunks: h.hex.encode(await h.hashChunksAsync('md5', data, size / 2)),
    verified: items.map(({ algorithm, key, signature }) =>
      [short, 'other'].map((message) => h.verify(algorithm, message, key, signature)),
    ),
    streams: await Promise.all(
      items.flatMap(({ key, signature }) =>
        [short, data].map((body) => codeOf(verifyStream(new Response(body), { key, signature }))),
      ),
    ),
    many: [
      await codeOf(h.verifyMany(items)),
      await codeOf(h.verifyMany([{ ...items[0], data: '' }])),
    ],
  };
}

/** Only a timer can end this, so it needs pauses in which timers run. */
async function abortByTimer() {
  const controller = new AbortController();
  setTimeout(() => controller.abort('aborted'), 1);
  function* long() {
    for (let i = 0; i < 200; i++) yield data;
  }
  return codeOf(h.hashStream('md5', long(), { signal: controller.signal }));
}

// Timers, random numbers and I/O are all forbidden here.
const atGlobalScope = {
  hmac: h.hmac('sha256', 'key', short),
  batch: await h.hashManyAsync('sha256', [data, short]),
  many: await codeOf(h.verifyMany(items)),
};

export default {
  async test() {
    const inHandler = await compute();
    const aborted = await abortByTimer();
    // On Cloudflare the clock stands still during work. In a local workerd it runs.
    const now = performance.now();
    performance.now = () => now;
    const abortedWithoutClock = await abortByTimer();
    const hasNode = typeof Buffer === 'function';
    console.log(
      JSON.stringify({ hasNode, atGlobalScope, inHandler, aborted, abortedWithoutClock }),
    );
  },
};
