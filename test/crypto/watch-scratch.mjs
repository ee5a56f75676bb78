// Takes the scratch memory from the addon as it loads, and reports on it for staging.test.ts.
import node from 'node:crypto';

let setup;
const { dlopen } = process;
process.dlopen = (module, path) => {
  dlopen(module, path);
  const { configure } = module.exports;
  module.exports = {
    ...module.exports,
    configure(...args) {
      setup = configure(...args);
      return setup;
    },
  };
};
const { Digest, Hmac, hash, hmac } = await import('hashwright');
const { createHash, createHmac } = await import('hashwright/crypto');

const key = Buffer.alloc(32, 0x5a);
const [short, medium, long] = [18, 100, 9000].map((size) => Buffer.alloc(size, 1));

/** For each way to end, whether the key is in the memory before it and after it. */
function watchKeys() {
  const isHeld = () => setup.key.includes(0x5a);
  const shared = {
    digest: (object) => object.digest('hex'),
    long: (object) => object.update(long),
    evicted: () => hmac('md5', Buffer.from('k'), ''),
    replaced: () => new Hmac('md5', Buffer.from('k')),
  };
  const cases = [
    ['Hmac', () => new Hmac('sha256', key), { ...shared, dispose: (object) => object.dispose() }],
    ['createHmac', () => createHmac('sha256', key), { ...shared, end: (object) => object.end() }],
  ];
  const report = {};
  for (const [kind, create, endings] of cases) {
    for (const [name, end] of Object.entries(endings)) {
      const object = create().update(short);
      const before = isHeld();
      end(object);
      report[`${kind}, ${name}`] = [before, isHeld()];
    }
  }
  return report;
}

/** Wraps the methods that handle bytes, and names those that are shown the memory. */
function watchViews() {
  const { buffer } = setup.message;
  const [called, leaks] = [new Set(), new Set()];
  const reaches = (value, depth = 3) => {
    if (typeof value !== 'object' || value === null) return false;
    if (ArrayBuffer.isView(value)) return value.buffer === buffer;
    if (value === buffer || depth === 0) return value === buffer;
    const fields = Object.getOwnPropertyDescriptors(value);
    return Reflect.ownKeys(fields).some((name) => reaches(fields[name].value, depth - 1));
  };
  const check = (name, values) => values.some((value) => reaches(value)) && leaks.add(name);

  // First, since the drop-in stands aside once Node's methods are wrapped.
  const pieces = [[short], [medium, 'é'], ['text', short, 'x'.repeat(60)], [short, long, short]];
  const endings = [
    (object) => object.digest('buffer'),
    (object) => object.copy?.().digest('buffer'),
    (object) => [hash('md5', short, 'buffer'), hmac('md5', key, short, 'buffer'), object.digest()],
    (object) => object.update('00', 'hex').digest(),
    (object) => object.update(5),
    (object) => object.end?.().read(),
  ];
  const work = [
    () => new Digest('sha256'),
    () => new Digest('shake128'),
    () => new Hmac('sha256', key),
    () => createHash('sha256'),
    () => createHmac('sha256', key),
  ].flatMap((create) => pieces.flatMap((list) => endings.map((end) => [create(), list, end])));

  const prototypes = {
    Hash: node.Hash.prototype,
    Hmac: node.Hmac.prototype,
    Buffer: Buffer.prototype,
    DataView: DataView.prototype,
    TypedArray: Object.getPrototypeOf(Uint8Array.prototype),
  };
  for (const [owner, prototype] of Object.entries(prototypes)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (typeof value !== 'function' || name === 'constructor') continue;
      prototype[name] = function (...args) {
        called.add(`${owner}.${name}`);
        check(`${owner}.${name}`, [this, ...args]);
        return value.apply(this, args);
      };
    }
  }

  for (const [object, list, end] of work) {
    try {
      for (const piece of list) object.update(piece);
      check('a result', [end(object), object]);
    } catch (error) {
      if (!/^ERR_/.test(error.code)) throw error;
      check('an error', [error]);
    }
  }
  return { called: [...called], leaks: [...leaks] };
}

console.log(JSON.stringify(process.argv[2] === 'keys' ? watchKeys() : watchViews()));
