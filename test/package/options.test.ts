import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { hash, loadPublicKey, Signature, sign, verify, verifyMany } from 'hashwright';
import { decode, encode } from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { readEventsSync } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import { createRelease, verifyFile } from 'hashwright/update';
import * as valibot from 'valibot';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { bundle } from '../browser/bundle.js';
import { coded, scratch } from '../support/data.js';
import { describeTypes } from '../support/declarations.js';
import { manifest } from '../support/install.js';
import { root } from '../support/needs.js';
import { run, runScript } from '../support/processes.js';
import { lenient, strict } from './option-calls.js';

let warnings = [];
vi.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(message));
beforeEach(() => {
  warnings = [];
});

const refusal = (name) => coded('INVALID_VALUE', new RegExp(`unknown option '${name}'; the near`));

/** An entry point's declarations, and the parameters of each callable among them with options. */
function declaredIn(entry) {
  const target = manifest.exports[entry].default ?? manifest.exports[entry];
  const blocks = describeTypes(join(root, target.replace(/\.js$/, '.d.ts')))
    .replace(/: \{\n +new /g, '')
    .split('\n\n');
  const callables = new Map();
  for (const block of blocks) {
    const owner = /^\w+ (\w+)/.exec(block)[1];
    // Users call neither a format's members nor its library, and errors take the language's options.
    if (/^(Codec|BsonLibrary|\w+Error)$/.test(owner)) continue;
    const alias = /^const \w+: (\w+);/.exec(block)?.[1];
    const text = blocks.find((other) => other.startsWith(`type ${alias} `)) ?? block;
    for (const line of block.startsWith('type') ? [] : text.split('\n')) {
      const parameters = line.slice(line.indexOf('(') >>> 0);
      // What takes no argument may still return options.
      if (parameters.startsWith('()')) continue;
      if (!/options|(?:Output|Hash)Choice/i.test(parameters)) continue;
      const member = /^ +(?:static |readonly )*(\w+)/.exec(line)?.[1];
      callables.set(member ? `${owner}.${member}` : owner, parameters);
    }
  }
  return { blocks, callables };
}

/** The members of the interfaces that `text` names, and of those that they extend. */
function membersOf(text, blocks) {
  const omitted = /Omit<\w+(?:<[^>]*>)?, ('[^>]+')>/.exec(text)?.[1] ?? '';
  return [...text.matchAll(/\b\w+(?:Options|Control|(?<!File)Range|Fields|Choice|Style)\b/g)]
    .flatMap(([name]) => {
      const block = blocks.find((other) => new RegExp(`^(interface|type) ${name}\\b`).test(other));
      const [head, ...body] = block?.split('\n') ?? [''];
      const own = body.flatMap((line) => /^ {4}(\w+)\??:/.exec(line)?.[1] ?? []);
      return [...own, ...membersOf(head.replace(name, ''), blocks)];
    })
    .filter((member) => !omitted.includes(`'${member}'`));
}

// The drop-in does with its options what Node does.
const entries = Object.keys(manifest.exports).filter(
  (path) => !/crypto|register|\.json/.test(path),
);

describe.each(entries)('the options of %s', (entry) => {
  const { blocks, callables } = declaredIn(entry);
  const calls = { ...lenient[entry], ...strict[entry] };

  it('are all swept: a new function with options needs a line in option-calls.ts', () => {
    // Every format's types reach the tree that it may read.
    const isOwn = (name) => entry === './serial' || !name.startsWith('PropertyTree.');
    expect(Object.keys(calls).sort()).toEqual([...callables.keys()].filter(isOwn).sort());
  });

  it.each(Object.keys(calls))('%s ignores none silently', async (name) => {
    const call = async (options) => calls[name](options);
    const declared = membersOf(callables.get(name), blocks);
    expect(declared).not.toEqual([]);
    const misspelt = declared.filter((option) => /^(signal|exclude|padding|start)$/.test(option));
    const checks = ['expect', 'exepct', 'shema', 'maxsize', 'verifyAll', 'size_limit', 'sha256'];
    checks.push('ioDepth', 'iodepth');
    for (const check of [...checks, ...misspelt.map((option) => option.replace(/(..)./, '$1'))]) {
      if (declared.includes(check)) continue;
      await expect(call({ [check]: 1 }), check).rejects.toThrow(refusal(check));
    }
    const bare = [z.object({}), valibot.object({}), new AbortController().signal, new Map()];
    for (const value of [...bare, Promise.resolve({}), Buffer.alloc(32)]) {
      await expect(call(value)).rejects.toThrow(/options|option '|must be/);
    }
    expect(warnings).toEqual([]);

    // Some calls share their names, and so their memory of what they have warned of.
    const harmless = `colour${Object.keys(calls).indexOf(name)}${entry.length}`;
    if (strict[entry]?.[name]) {
      await expect(call({ [harmless]: 1 })).rejects.toThrow(refusal(harmless));
      return;
    }
    await call({ [harmless]: 1 });
    await call({ [harmless]: 1 });
    expect(warnings).toEqual([expect.stringMatching(`'${harmless}'; the nearest is '\\w+'`)]);

    for (const option of declared) {
      const failure = await call({ [option]: null }).catch((error) => error);
      expect(String(failure?.message), option).not.toMatch(/unknown option/);
    }
    // These calls use MD5, which has no use for a seed, a key or a context.
    expect(warnings.filter((text) => !text.endsWith('not for md5'))).toHaveLength(1);
  });
});

describe('an unknown option', () => {
  it.each([
    'shema',
    'scheme',
    'Schema',
    'mdoe',
    'maxsize',
    'max_depth',
    'mxaDepth',
    'maxBytes',
    'minLength',
    'limit',
    'size',
    'offset',
    'length',
    'timeout',
    'strict',
    'validator',
    'expectedDigest',
    'checksum',
    'allowedKeys',
  ])('%s is refused', (name) => {
    expect(() => decode(json, '1', { [name]: 1 })).toThrow(refusal(name));
  });

  it.each(['code', 'minify', 'checkpoint', 'encoding', 'format', 'pretty', 'signal', 'hashed'])(
    '%s only warns',
    (name) => {
      expect(decode(json, '1', { [name]: 1 })).toBe(1);
      expect(warnings).toEqual([expect.stringContaining(`'${name}'`)]);
    },
  );

  it('asks for nothing if it is undefined, unless it is expect', () => {
    hash('md5', 'a', { timeout: undefined, label: undefined });
    expect(warnings).toEqual([]);
    expect(() => hash('md5', 'a', { expect: undefined })).toThrow(refusal('expect'));
    expect(() => hash('md5', 'a', { timeout: 1 })).toThrow(refusal('timeout'));
  });

  it('is found in a prototype, and in an object without one', () => {
    const bare = Object.assign(Object.create(null), { expect: 'a' });
    expect(() => hash('md5', 'a', bare)).toThrow(refusal('expect'));
    expect(() => hash('md5', 'a', Object.create(bare))).toThrow(refusal('expect'));
  });

  it('is refused each time, however many warnings came before', () => {
    const many = Object.fromEntries(Array.from({ length: 500 }, (_, i) => [`field${i}`, 1]));
    encode(yaml, 1, many);
    expect(warnings).toHaveLength(100);
    for (const options of [{ shema: 1 }, { ...many, shema: 1 }]) {
      expect(() => encode(yaml, 1, options)).toThrow(refusal('shema'));
    }
  });

  it('gives one process warning, escaped, and the result', () => {
    const { status, stdout, stderr } = runScript(
      `import { md5 } from 'hashwright';
      for (const data of 'ab') console.log(md5(data, { 'ouput\\x1b': 'base64' }));`,
      { env: { NODE_NO_WARNINGS: undefined } },
    );
    expect([status, stdout]).toEqual([0, `${hash('md5', 'a')}\n${hash('md5', 'b')}\n`]);
    expect(stderr.match(/HashwrightWarning.*/g)).toEqual([
      "HashwrightWarning: ignoring the unknown option 'ouput\\x1b'; the nearest is 'output'",
    ]);
  });

  it('is treated alike by the browser entry', async () => {
    const { code } = await bundle(`import { md5 } from 'hashwright';
      for (const data of 'ab') md5(data, { ouput: 'base64' });
      try { md5('a', { expect: 'b' }); } catch (error) { console.log(error.code); }`);
    expect(run(process.execPath, ['--input-type=module'], { input: code })).toMatchObject({
      stdout: 'ERR_HASHWRIGHT_INVALID_VALUE\n',
      stderr: "HashwrightWarning: ignoring the unknown option 'ouput'; the nearest is 'output'\n",
    });
  });
});

describe("a format's options", () => {
  it('are known to that format', () => {
    decode(json, '1', { decimals: 'text', maxAliasValues: 1 });
    decode(yaml, '1', { decimals: 'text', maxAliasValues: 1, mergeKeys: true });
    decode(info, 'a 1', { includeRoot: '.' });
    decode(bson, encode(bson, {}), { library: { deserialize: () => ({}) } });
    for (const format of [json, yaml, info]) encode(format, { a: 1 }, { pretty: true, indent: 1 });
    expect(warnings).toEqual([]);
    expect(() => decode(info, 'a 1', { incldueRoot: '.' })).toThrow(refusal('incldueRoot'));
  });

  it('are not taken for false when they have the wrong type', () => {
    expect(() => decode(yaml, '1', { mergeKeys: 'yes' })).toThrow(coded('INVALID_TYPE'));
    expect(() => readEventsSync(Buffer.of(1), { sequence: 1 })).toThrow(coded('INVALID_TYPE'));
  });
});

describe('options inside an argument', () => {
  const { publicKey: key, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signature = sign('sha256', 'a', privateKey);
  const directory = scratch({
    a: 'a',
    'a.sig': signature,
    'key.pem': key.export({ type: 'spki', format: 'pem' }),
  });
  const [file, path] = [join(directory, 'a'), join(directory, 'key.pem')];
  const item = { algorithm: 'sha256', data: 'a', signature };

  it.each([
    ['loadPublicKey', (more) => loadPublicKey({ key, ...more })],
    ['sign', (more) => sign('sha256', 'a', { key: privateKey, ...more })],
    ['verify', (more) => verify('sha256', 'a', { key, ...more }, signature)],
    ['new Signature', (more) => new Signature('sha256', { key: { key, ...more } })],
    ['Signature.verify', (more) => new Signature('sha256').verify({ key, ...more }, signature)],
    ['verifyMany', (more) => verifyMany([item], { key: { key, ...more } })],
    ['an item of verifyMany', (more) => verifyMany([{ ...item, key: { key, ...more } }])],
    ['verifyFile', (more) => verifyFile(file, { key: { key, ...more } })],
    ['verifyFile with a path', (more) => verifyFile(file, { key: { path, ...more } })],
  ])('are checked in the key of %s', async (title, use) => {
    const call = async (more) => use(more);
    await call({ format: 'pem', type: 'spki' });
    expect(warnings).toEqual([]);
    await expect(call({ tpye: 'ed25519' })).rejects.toThrow(/unknown option 'tpye'/);
    await expect(call({ fingerprint: 'a' })).rejects.toThrow(/unknown option 'fingerprint'/);
    await expect(call({ type: 'ed25519' })).rejects.toThrow(/ed25519 key was asked for/);
    await call({ [`label${title.length}${title.at(-1)}`]: 1 });
    expect(warnings).toHaveLength(1);
  });

  it("may state the type of a file's key, if that is right", async () => {
    const call = (type) => verifyFile(file, { key: { path, type } });
    expect((await call(key.asymmetricKeyType)).format).toBe('raw');
    await expect(call('dsa')).rejects.toThrow(coded('INVALID_VALUE', /type must be/));
  });

  it('are checked in the key and the signature of a file', async () => {
    const sigPath = `${file}.sig`;
    for (const [options, error] of [
      [{ key: { path, fromat: 'ssh' } }, /'fromat'; the nearest is 'format'/],
      [{ keys: [key, { path, namespace: 'git' }] }, /unknown option 'namespace'/],
      [{ key: { path, key } }, /both key and path/],
      [{ key, signature: { path: sigPath, format: 'ssh' } }, /give it beside signature/],
      [{ key, signature: { path: sigPath, maxSize: 1 } }, /unknown option 'maxSize'/],
    ]) {
      await expect(verifyFile(file, options)).rejects.toThrow(coded('INVALID_VALUE', error));
    }
  });

  it("include no EdDSA context, which Node's would check", () => {
    const context = Buffer.from('app');
    expect(() => verify('sha256', 'a', { key, context }, signature)).toThrow(coded('UNSUPPORTED'));
  });

  it("leave the caller's own fields alone, but not a misspelt check", async () => {
    await verifyMany([{ ...item, key, id: 1, signatureId: 2, maxAge: 3 }]);
    await expect(verifyMany([{ ...item, dsaEncodng: 'p1363' }], { key })).rejects.toThrow(
      /'dsaEncodng'; the nearest is 'dsaEncoding'/,
    );
    const signer = { sign: (message) => sign('sha256', message, privateKey), timeout: 1 };
    const release = (more) =>
      createRelease(scratch({ a: 'a' }), {
        product: 'p',
        version: '1.0.0',
        key: { ...signer, ...more },
      });
    await release({ publicKey: key });
    await expect(release({ publickey: key })).rejects.toThrow(refusal('publickey'));
    expect(warnings).toEqual([]);
  });
});
