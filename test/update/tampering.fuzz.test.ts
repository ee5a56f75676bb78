import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { verifyFile } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { app, fileWith, flipped, now, read, samples, text } from './support.js';

async function refuses(promise) {
  await expect(promise).rejects.toBeInstanceOf(HashwrightError);
}

const range = (start, end) => Array.from({ length: end - start }, (_, i) => start + i);
const decode = (digits) => Buffer.from(digits, 'base64');
const whole = (bytes, encode) => ({ bytes, encode, signed: range(0, bytes.length) });

function minisignFields(signature) {
  const [comment, first, trusted, last] = String(signature).split('\n');
  const tail = trusted ? [decode(last), Buffer.from(trusted)] : [];
  return whole(Buffer.concat([decode(first), ...tail]), (bytes) => {
    const head = `${comment}\n${bytes.toString('base64', 0, 74)}\n`;
    if (!trusted) return Buffer.from(head);
    const end = `\n${bytes.toString('base64', 74, 138)}\n`;
    return Buffer.concat([Buffer.from(head), bytes.subarray(138), Buffer.from(end)]);
  });
}

/** A signature's decoded fields, the offsets of those that matter, and the way back. */
function fieldsOf(name, signature) {
  if (name.startsWith('raw')) return whole(signature, (bytes) => bytes);
  if (name === 'cosign') return whole(decode(String(signature)), (b) => b.toString('base64'));
  if (name === 'tauri') {
    const inner = minisignFields(decode(String(signature)));
    return { ...inner, encode: (bytes) => inner.encode(bytes).toString('base64') };
  }
  if (name.startsWith('ssh')) {
    const armor = (bytes) =>
      `-----BEGIN SSH SIGNATURE-----\n${bytes.toString('base64')}\n-----END SSH SIGNATURE-----\n`;
    return whole(decode(String(signature).replace(/-----.*-----/g, '')), armor);
  }
  if (!name.startsWith('openpgp')) return minisignFields(signature);
  // Not signed: the packet's framing, its unhashed subpackets, and the bit count of each number.
  const start = 1 + (1 << (signature[0] & 3));
  const hashedEnd = start + 6 + signature.readUInt16BE(start + 4);
  const check = hashedEnd + 2 + signature.readUInt16BE(hashedEnd);
  const signed = [...range(start, hashedEnd), check, check + 1];
  for (let at = check + 2; at < signature.length; ) {
    const end = at + 2 + Math.ceil(signature.readUInt16BE(at) / 8);
    signed.push(...range(at + 2, end));
    at = end;
  }
  return { bytes: signature, signed, encode: (bytes) => bytes };
}

const edits = fc.array(
  fc.record({ at: fc.nat(), remove: fc.nat(12), insert: fc.uint8Array({ maxLength: 3 }) }),
  { minLength: 1, maxLength: 3 },
);

function mutate(original, list) {
  return list.reduce((bytes, { at, remove, insert }) => {
    const start = at % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, start), insert, bytes.subarray(start + remove)]);
  }, original);
}

const changed = fileWith('another file, 26 bytes too');

describe.each(samples)('$name', ({ name, options }) => {
  it('accepts no changed bit in the file', async () => {
    const [bytes, path] = [read('app.bin'), fileWith('')];
    const property = fc.asyncProperty(fc.nat(bytes.length * 8 - 1), async (bit) => {
      writeFileSync(path, flipped(bytes, bit));
      await refuses(verifyFile(path, options));
    });
    await fc.assert(property, seeded(25));
  });

  it("accepts no changed bit in the signature's fields", async () => {
    const { bytes, signed, encode } = fieldsOf(name, options.signature);
    const attempt = (fields) =>
      verifyFile(app, { ...options, signature: Buffer.from(encode(fields)) });
    expect((await attempt(bytes)).size).toBe(26);
    const property = fc.asyncProperty(fc.constantFrom(...signed), fc.nat(7), (offset, bit) =>
      refuses(attempt(flipped(bytes, offset * 8 + bit))),
    );
    await fc.assert(property, seeded(100));
  });

  it.each(['key', 'signature'])(
    'refuses another file, whatever is done to the %s',
    async (part) => {
      const property = fc.asyncProperty(edits, (list) =>
        refuses(verifyFile(changed, { ...options, [part]: mutate(options[part], list) })),
      );
      await fc.assert(property, seeded(50));
    },
  );
});

it.each([
  ['signify-list.sig', 'signify.pub'],
  ['openpgp-list.asc', 'openpgp-ed25519.pub'],
])('gives the signed text of a mutated %s, or refuses it', async (name, key) => {
  const path = fileWith('', name);
  const verify = (bytes) => {
    writeFileSync(path, bytes);
    return verifyFile(path, { key: read(key), now });
  };
  const { content } = await verify(read(name));
  expect(text(name)).toContain(String(content));
  const property = fc.asyncProperty(edits, (list) =>
    verify(mutate(read(name), list)).then(
      (result) => void expect(result.content).toEqual(content),
      (error) => void expect(error).toBeInstanceOf(HashwrightError),
    ),
  );
  await fc.assert(property, seeded(150));
});

it.each([
  ['bundle', 'signature', read('cosign.sigstore.json'), { key: read('cosign.pub') }],
  [
    'allowed_signers file',
    'key',
    Buffer.from(`a@b namespaces="file",valid-after="20200101Z" ${text('ssh-ed25519.pub')}`),
    { signature: read('ssh-ed25519.sig') },
  ],
])('refuses another file under a mutated %s', async (_, part, original, rest) => {
  const property = fc.asyncProperty(edits, (list) =>
    refuses(verifyFile(changed, { ...rest, [part]: mutate(original, list) })),
  );
  await fc.assert(property, seeded(100));
});
