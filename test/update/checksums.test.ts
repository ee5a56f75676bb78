import { generateKeyPairSync, hash, sign } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { hash as ours } from 'hashwright';
import { verifyFile } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { armor, join as joinPackets, makeKey, signature, userId } from './openpgp-packets.js';
import { app, fileWith, fixture, now, read, text } from './support.js';

const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const good = (algorithm) => hash(algorithm, read('app.bin'));
const bad = (algorithm) => hash(algorithm, 'evil');

function check(list, options = {}, listName = 'SUMS') {
  const signature = sign(null, Buffer.from(list), privateKey);
  const directory = scratch({ [listName]: list, [`${listName}.sig`]: signature });
  return verifyFile(app, { key: publicKey, checksums: join(directory, listName), now, ...options });
}
const refuses = (promise, code, message) => expect(promise).rejects.toThrow(coded(code, message));

describe('a file in a signed list', () => {
  const line = `${good('sha256')}  app.bin\n`;

  it('is verified by its entry, and copied', async () => {
    const copyTo = join(scratch(), 'copy');
    expect(await check(`${bad('sha256')}  other\n${line}`, { copyTo })).toMatchObject({
      format: 'raw',
      size: 26,
      checksum: { name: 'app.bin', algorithm: 'sha256', digest: good('sha256') },
    });
    expect(readFileSync(copyTo)).toEqual(read('app.bin'));
    await refuses(check(`${bad('sha256')}  app.bin\n`), 'DIGEST_MISMATCH', /changed/);
  });

  it("needs the list's signature", async () => {
    const signature = sign(null, Buffer.from('another list'), privateKey);
    await refuses(check(line, { signature }), 'BAD_SIGNATURE');
    await refuses(verifyFile(app, { key: publicKey, checksums: fileWith(line) }), 'NO_SIGNATURE');
  });

  it.each(['dir/app.bin', 'APP.BIN', 'app.bin.gz', 'xapp.bin', '../app.bin'])(
    'is not %s',
    async (name) => {
      await refuses(check(`${good('sha256')}  ${name}\n`), 'NOT_LISTED', /--name/);
      expect((await check(`${good('sha256')}  ${name}\n`, { name })).checksum.name).toBe(name);
    },
  );

  it('is verified beside digests of unknown algorithms, and hears only of its own', async () => {
    const tiger = (name) => `TIGER (${name}) = ${good('sha256').slice(16)}\n`;
    const other = `${bad('sha256')}  other\n${tiger('other')}`;
    expect((await check(line + other)).warnings).toEqual([]);
    expect((await check(line + tiger('app.bin'))).warnings).toEqual([
      expect.stringMatching(/passed over .*'TIGER'/),
    ]);
    await refuses(check(tiger('app.bin') + other), 'LIST_DAMAGED', /unknown algorithm/);
  });

  it("is never found by a guess from the list's name", async () => {
    const built = `${good('sha256')}  /build/app.bin\n`;
    await refuses(check(built, {}, 'app.bin.sha256'), 'NOT_LISTED');
    const bagged = `${good('sha256')}  50%25.bin\n`;
    await refuses(check(bagged, { name: '50%.bin' }, 'manifest-sha256.txt'), 'NOT_LISTED');
  });

  it('does not get the digest of a file whose name only holds its own', async () => {
    const first = `a.zip ${bad('sha256')}\nb.zip ${bad('sha256')}\n`;
    for (const name of ['app.bin:', '- app.bin', 'app.bin SHA256', `${good('sha256')}  app.bin`])
      await refuses(check(`${first}${name} ${good('sha256')}\n`), 'LIST_DAMAGED');
  });

  describe('in release notes', () => {
    const [old, current] = [good('sha512'), bad('sha256')];
    const table = (head) =>
      `| File | SHA-256 | ${head} |\n|-|-|-|\n| app.bin | ${current} | ${old} |\n`;

    it.each([
      [table('Previous SHA-512'), /under 'Previous SHA-512'/],
      [table('SHA-512 (uncompressed)'), /under 'SHA-512 \(uncompressed\)'/],
      [table(''), /under ''/],
      [`Files\n<!--\n${table('SHA-512')}-->\n`, /HTML comment/],
      [`## Files <!-- old\n\n- app.bin: ${old}\n-->\n`, /HTML comment/],
      [`Files <!-- a --> <!--\napp.bin ${old}\n`, /HTML comment/],
      [`<DEL>\n\n- app.bin: ${old}\n\n</DEL>\n`, /strike-through/],
      [`~~Old\napp.bin: ${old}\nfiles~~\n`, /strike-through/],
      [`- Withdrawn, do not use\n\n  - app.bin: ${old}\n`, /nested/],
      [`- [app.bin](https://example.com/debug.bin): ${old}\n`, /different files/],
    ])('gets no digest from %j', (list, cause) => refuses(check(list), 'LIST_DAMAGED', cause));

    it('must match all of its cryptographic digests', async () => {
      await refuses(check(table('SHA-512')), 'DIGEST_MISMATCH', /sha256/);
      await refuses(check(`- app.bin: ${old}\n- app.bin: ${bad('md5')}\n`), 'DIGEST_MISMATCH');
      const sound = table('SHA-512').replace(current, good('sha256'));
      expect((await check(sound)).checksum.algorithm).toBe('sha512');
    });

    it.each([
      `- debug.bin\n  - ${old}`,
      `- debug.bin\n  - SHA512: ${old}`,
      `debug.bin\n- ${old}`,
      `debug.bin\n- SHA512: ${old}`,
      `File | Hash\n-|-\n- | ${old}`,
      `debug\n${old.toUpperCase().replace(/.{8}/g, '$& ')}`,
      `# debug.bin\n${old.toUpperCase().replace(/.{8}/g, '$& ')}`,
    ])("does not get the list's name for %j", (list) =>
      refuses(check(`${list}\n`, {}, 'app.bin.sha512'), 'LIST_DAMAGED'),
    );
  });

  it('is judged by the strongest entry alone', async () => {
    const list = (md5, sha512) =>
      `MD5 (app.bin) = ${md5('md5')}\nSHA512 (app.bin) = ${sha512('sha512')}\n`;
    expect((await check(list(bad, good))).checksum.algorithm).toBe('sha512');
    await refuses(check(line + list(good, bad), { allowWeak: true }), 'DIGEST_MISMATCH');
    await refuses(check(`${line}${bad('sha256')}  app.bin\n`), 'LIST_CONFLICT');
  });

  it.each(['md5', 'sha1'])('needs allowWeak for %s', async (algorithm) => {
    const list = `${good(algorithm)}  app.bin\n`;
    await refuses(check(list), 'WEAK_ALGORITHM', /--allow-weak/);
    expect((await check(list, { allowWeak: true })).checksum.algorithm).toBe(algorithm);
  });

  it('is never verified by a CRC', async () => {
    const list = `app.bin ${crc32(read('app.bin')).toString(16).padStart(8, '0')}\n`;
    await refuses(check(list, { allowWeak: true }, 'list.sfv'), 'WEAK_ALGORITHM', /CRC/);
  });

  const digest = (algorithm, outputLength) => ours(algorithm, read('app.bin'), { outputLength });

  it.each(['xxh32', 'xxh64', 'xxh3', 'xxh128'])('is never verified by %s', async (name) => {
    const tagged = `${name} (app.bin) = ${digest(name)}\n`;
    for (const [list, listName] of [
      [tagged],
      [tagged, 'SHA256SUMS'],
      [digest(name), `app.bin.${name}`],
    ])
      await refuses(
        check(list, { allowWeak: true }, listName),
        'WEAK_ALGORITHM',
        /not cryptographic/,
      );
    const beside = `${tagged}MD5 (app.bin) = ${good('md5')}\n`;
    expect((await check(beside, { allowWeak: true })).checksum.algorithm).toBe('md5');
  });

  it.each([
    ['blake3', 'B3SUMS', undefined],
    ['blake3', 'B3SUMS', 28],
    ['blake3', 'B3SUMS', 64],
    ['blake2b256', 'B2SUMS', undefined],
    ['keccak256', 'app.bin.keccak256', undefined],
  ])('is verified by %s in %s, of length %s', async (algorithm, name, length) => {
    const hex = digest(algorithm, length);
    expect((await check(`${hex}  app.bin\n`, {}, name)).checksum.algorithm).toBe(algorithm);
    const wrong = hex.slice(0, 54) + (hex[54] === '0' ? '1' : '0') + hex.slice(55);
    await refuses(check(`${wrong}  app.bin\n`, {}, name), 'DIGEST_MISMATCH');
  });

  it('is not verified by a short BLAKE3 digest', async () => {
    const short = (length, options) =>
      check(`BLAKE3 (app.bin) = ${digest('blake3', length)}\n`, options);
    for (const length of [4, 15])
      await refuses(short(length, { allowWeak: true }), 'WEAK_ALGORITHM', /so short/);
    await refuses(short(27), 'WEAK_ALGORITHM', /27 bytes of blake3.*--allow-weak/);
    expect((await short(16, { allowWeak: true })).size).toBe(26);
  });

  it("may have its algorithm, or its name, in the list's name", async () => {
    expect((await check(`${good('blake2b512')}  app.bin\n`, {}, 'B2SUMS')).size).toBe(26);
    expect((await check(`${good('sha256')}\n`, {}, 'app.bin.sha256')).size).toBe(26);
  });
});

describe('a Release file', () => {
  const release = (until, size = 26) =>
    `Origin: Test\nValid-Until: ${until}\nSHA256:\n ${good('sha256')} ${size} app.bin\n`;
  const until = 'Sun, 01 Jun 2025 00:00:00 UTC';

  it('holds until its Valid-Until', async () => {
    expect((await check(release(until))).size).toBe(26);
    await refuses(check(release(until), { now: now.getTime() + 1 }), 'EXPIRED', /Valid-Until/);
    await refuses(check(release(until), { now: undefined }), 'EXPIRED');
    await refuses(check(release('Sun, 01 Jun 2025 01:00:00 +0200')), 'EXPIRED');
  });

  it('is not revived by a time in seconds', () =>
    refuses(check(release(until), { now: now.getTime() / 1000 + 1 }), 'INVALID_VALUE', /seconds/));

  it.each(['2025-02-31', '2025-01-01 or so', '2025-13-01'])('is not judged at %s', (date) =>
    refuses(check(release(until), { now: date }), 'INVALID_VALUE', /valid date/),
  );

  it.each(['2024-02-29', '2025-05-31 12:00', '2025-06-01T01:00:00.000+01:00'])(
    'holds at %s',
    async (date) => expect((await check(release(until), { now: date })).size).toBe(26),
  );

  it.each(['soon', '', '01/02/2099', 'Sun, 01 Jun 2099 00:00:00'])(
    "is refused for the date '%s'",
    (date) => refuses(check(release(date)), 'LIST_DAMAGED', /Valid-Until/),
  );

  it.each(['; ', ';', '// ', '# ', '## ', '\ufeff', '\ufeff# ', '\u00a0; ', '\f'])(
    'expires by a Valid-Until after %j in mid-file',
    async (mark) => {
      const list = `${good('sha256')}  app.bin\n${mark}Valid-Until: ${until}\n`;
      await refuses(check(list, { now: now.getTime() + 1 }), 'EXPIRED', /Valid-Until/);
    },
  );

  describe('that is verified by itself', () => {
    const later = now.getTime() + 1;
    const signer = makeKey('archive');
    const key = joinPackets(signer.packet, userId(signer, 'archive'));
    const detached = (text) => ({ key, signature: signature(signer, 0, text) });

    it('expires when it is clearsigned, and is then not copied', async () => {
      const signed = signature(signer, 1, release(until).trim().replaceAll('\n', '\r\n'));
      const text = `-----BEGIN PGP SIGNED MESSAGE-----\n\n${release(until)}${armor(signed, 'SIGNATURE')}`;
      const [path, copyTo] = [fileWith(text, 'InRelease'), join(scratch(), 'copy')];
      expect(String((await verifyFile(path, { key, now })).content)).toBe(release(until));
      await refuses(verifyFile(path, { key, now: later, copyTo }), 'EXPIRED', /Valid-Until/);
      expect(existsSync(copyTo)).toBe(false);
      const changed = fileWith(text.replace('2025', '2024'), 'InRelease');
      await refuses(verifyFile(changed, { key, now }), 'BAD_SIGNATURE');
    });

    it('expires under a detached signature', async () => {
      const [path, options] = [fileWith(release(until), 'Release'), detached(release(until))];
      expect((await verifyFile(path, { ...options, now })).format).toBe('openpgp');
      await refuses(verifyFile(path, { ...options, now: later }), 'EXPIRED', /Valid-Until/);
    });

    const [field, digest] = [`Valid-Until: ${until}\n`, good('sha256')];
    const row = ` ${digest} 26 app.bin\n`;

    it.each([
      ['a folded field', `${field}Signed-By:\n ABCD,\n EF01\nSHA256:\n${row}`],
      ['the date after its entries', `Origin: Test\nSHA256:\n${row.repeat(20_000)}${field}`],
      ['a BOM and a comment', `\ufeff# Test\r\n\r\n${release(until)}`],
      ['no entries', `Origin: Test\n${field}SHA256:\n`],
      ['plain lines', `# ${field}${digest}  app.bin\n`],
      ['tagged lines', `SHA256 (app.bin) = ${digest}\n; ${field}`],
    ])('expires under a detached signature, with %s', async (_, text) => {
      const [path, options] = [fileWith(text, 'list'), detached(text)];
      expect((await verifyFile(path, { ...options, now })).format).toBe('openpgp');
      await refuses(verifyFile(path, { ...options, now: later }), 'EXPIRED', /Valid-Until/);
    });

    it('does not expire a script that writes it', async () => {
      const text = `#!/bin/sh\ncat <<END\n${release(until)}END\n`;
      const verified = verifyFile(fileWith(text, 'make.sh'), { ...detached(text), now: later });
      expect((await verified).size).toBe(text.length);
    });

    it('does not expire an archive that holds it', async () => {
      const archive = `Release\0\0\n${release(until)}`;
      const { size } = await verifyFile(fileWith(archive), { ...detached(archive), now: later });
      expect(size).toBe(archive.length);
    });
  });

  it('must state the right size', () =>
    refuses(check(release(until, 27)), 'DIGEST_MISMATCH', /27/));
});

describe('a list inside its signature', () => {
  const key = read('openpgp-ed25519.pub');
  const list = text('openpgp-list.asc');
  const evilLine = `${bad('sha256')}  evil\n`;
  const evil = fileWith('evil', 'evil');

  it.each([
    ['before', evilLine + list, 'NOT_LISTED'],
    ['after', list + evilLine, 'NOT_LISTED'],
    ['in a header', list.replace('\n\n', `\nComment: ${evilLine}\n`), 'DAMAGED_SIGNATURE'],
    ['in the Hash header', list.replace('\n\n', `,${evilLine}\n`), 'DAMAGED_SIGNATURE'],
    ['in the armor', list.replace('SIGNATURE-----\n', `$&Comment: ${evilLine}`), 'NOT_LISTED'],
    ['inside', list.replace('\n\n', `\n\n${evilLine}`), 'BAD_SIGNATURE'],
  ])('gives nothing for a line added %s', (_, checksums, code) =>
    refuses(verifyFile(evil, { key, checksums, now }), code),
  );

  it('warns of text around it', async () => {
    const warningsOf = async (checksums) =>
      (await verifyFile(app, { key, checksums, now })).warnings;
    expect(await warningsOf(`\n${list}\n`)).toEqual([]);
    for (const padded of [evilLine + list, list + evilLine]) {
      expect(await warningsOf(padded)).toEqual([expect.stringMatching(/outside its signed part/)]);
    }
  });

  it('has a limit on its lines', () =>
    refuses(
      verifyFile(evil, { key, checksums: list + '\n'.repeat(2 ** 23), now }),
      'LIMIT',
      /lines/,
    ));

  it("gives nothing for a line added to signify's", async () => {
    const options = { key: read('signify.pub'), checksums: text('signify-list.sig') };
    expect((await verifyFile(app, options)).format).toBe('signify');
    const appended = options.checksums + evilLine;
    await refuses(verifyFile(evil, { ...options, checksums: appended }), 'BAD_SIGNATURE');
    const commented = options.checksums.replace(/:.*/, `: SHA256 (evil) = ${bad('sha256')}`);
    await refuses(verifyFile(evil, { ...options, checksums: commented }), 'NOT_LISTED');
  });

  it('verifies by itself, unless there is text around it', async () => {
    const copyTo = join(scratch(), 'copy');
    const { content } = await verifyFile(fixture('openpgp-list.asc'), { key, now, copyTo });
    expect(String(content)).toBe(`${good('sha256')}  app.bin\n`);
    expect(readFileSync(copyTo)).toEqual(content);
    for (const padded of [evilLine + list, list + evilLine, list + list]) {
      const path = fileWith(padded, 'list.asc');
      await refuses(verifyFile(path, { key, now }), 'UNSIGNED_TEXT', /outside its signed part/);
    }
  });

  it.each([
    ['signify.pub', text('signify-list.sig').replace(/:.*/, ': ; echo unsigned')],
    ['openpgp-ed25519.pub', list.replace('SIGNATURE-----\n', '$&Comment: ; echo unsigned\n')],
  ])('does not pass for a script or an archive, under %s', async (keyName, wrapped) => {
    const options = { key: read(keyName), now };
    for (const name of ['install.sh', 'app.tar', 'app', 'list.asc.sh', 'app.exe']) {
      await refuses(verifyFile(fileWith(wrapped, name), options), 'UNSIGNED_TEXT', /--copy-to/);
    }
    for (const name of ['SHA256.sig', 'SHA256SUMS', 'InRelease', 'os-1-CHECKSUM', 'a_1.dsc']) {
      const { content } = await verifyFile(fileWith(wrapped, name), options);
      expect(String(content)).toContain(good('sha256'));
    }
    const copyTo = join(scratch(), 'copy');
    await verifyFile(fileWith(wrapped, 'install.sh'), { ...options, copyTo });
    expect(readFileSync(copyTo, 'utf8')).toMatch(/^[^\n]*app\.bin[^\n]*\n$/);
  });
});
