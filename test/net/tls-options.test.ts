import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect as netConnect, type Socket } from 'node:net';
import { join } from 'node:path';
import { connect, createTlsContext, listen, serve, type TlsIdentity } from 'hashwright/net';
import { beforeAll, expect, it } from 'vitest';
import { coded, pattern, scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { basicCertificates, type Certificates } from './certificates.js';
import { ANY_PORT, echo, owned, pair, rawServer, readAll, served, until } from './helpers.js';

const TLS_PORT = 'tls://127.0.0.1:0';

describeWith({ programs: ['openssl'] }, 'TLS options', () => {
  let pki: Certificates;
  let ca: string;
  let identity: TlsIdentity;
  beforeAll(() => {
    pki = basicCertificates();
    ca = pki.ca;
    identity = pki.server.identity;
  });
  const secure = (client, server, address = TLS_PORT) =>
    pair({ address, client: { ca, ...client }, server: { ...identity, ...server } });
  const infoOf = async (client, server) => (await secure(client, server))[0].tls;

  it('describe the connection on both sides', async () => {
    const [client, server] = await secure(
      { ...pki.client.identity, servername: 'localhost', ALPNProtocols: ['c', 'b'] },
      { ca, ALPNProtocols: ['a', 'b'] },
    );
    const agreed = { version: 'TLSv1.3', alpnProtocol: 'b', authorized: true };
    expect(client.tls).toMatchObject({ ...agreed, servername: 'localhost' });
    expect(server.tls).toMatchObject({ ...agreed, servername: 'localhost' });
    expect(client.tls.peerCertificate.subject).toBe('CN=server');
    expect(server.tls.peerCertificate.checkHost('client.test')).toBe('client.test');
  });

  it('verify an IPv6 address, and carry bulk data both ways', async () => {
    const [client, server] = await secure({}, {}, 'tls://[::1]:0');
    expect(server.tls).toMatchObject({ authorized: false, peerCertificate: undefined });
    const data = pattern(5_000_000);
    const [, , received] = await Promise.all([
      client.write(data).then(() => client.end()),
      echo(server).then(() => server.close()),
      readAll(client),
    ]);
    expect(received.equals(data)).toBe(true);
    await client.close();
  });

  it('choose versions, cipher suites and curves', async () => {
    for (const [cipher, maxVersion] of [
      ['ECDHE-ECDSA-CHACHA20-POLY1305', 'TLSv1.2'],
      ['TLS_AES_128_GCM_SHA256', 'TLSv1.3'],
    ]) {
      const info = await infoOf({ ciphers: [cipher], maxVersion });
      expect(info).toMatchObject({ cipher, version: maxVersion });
    }
    expect((await infoOf({ ecdhCurve: ['P-384'] }, { ecdhCurve: 'P-384' })).authorized).toBe(true);
    for (const [client, server] of [
      [{ ecdhCurve: 'X25519' }, { ecdhCurve: 'P-384' }],
      [{ minVersion: 'TLSv1.3' }, { maxVersion: 'TLSv1.2' }],
      [{ ALPNProtocols: ['a'] }, { ALPNProtocols: ['b'] }],
    ]) {
      await expect(secure(client, server)).rejects.toEqual(coded('TLS'));
    }
  });

  it('read CAs from files and directories, however they were saved', async () => {
    const saved = {
      'crlf.pem': `\ufeffOur CA\r\n\r\n${ca.replaceAll('\n', '\r\n')}`,
      'wide.pem': Buffer.from(`\ufeff${ca}`, 'utf16le'),
      'indented.crt': ca.replace(/^/gm, '    '),
      'binary.cer': new X509Certificate(ca).raw,
    };
    for (const [name, content] of Object.entries(saved)) {
      const directory = scratch({ [name]: content, 'key.pem': identity.key, README: 'notes' });
      for (const trust of [{ caFile: join(directory, name) }, { caDirectory: directory }]) {
        expect((await infoOf({ ca: undefined, ...trust })).authorized).toBe(true);
      }
    }
  });

  it('take keys in every usual form', async () => {
    const key = createPrivateKey(identity.key);
    const locked = { format: 'pem', cipher: 'aes-128-cbc', passphrase: 'open sesame' };
    for (const form of [
      { key },
      { key: key.export({ type: 'sec1', format: 'der' }) },
      { key: key.export({ type: 'pkcs8', ...locked }), passphrase: 'open sesame' },
      { key: key.export({ type: 'sec1', ...locked }), passphrase: 'open sesame' },
      {
        key: undefined,
        cert: undefined,
        keyFile: pki.server.keyFile,
        certFile: pki.server.certFile,
      },
    ]) {
      expect((await infoOf({}, form)).authorized).toBe(true);
    }
    const encrypted = { ...identity, key: key.export({ type: 'pkcs8', ...locked }) };
    expect(() => createTlsContext(encrypted)).toThrow(coded('TLS', /give its passphrase/));
    expect(() => createTlsContext({ ...encrypted, passphrase: 'no' })).toThrow(/this passphrase/);
  });

  it('take a certificate and its key from one PEM', async () => {
    const middle = pki.issue('middle', { issuer: pki.root, isCa: true });
    const { cert, key } = pki.issue('leaf', { issuer: middle });
    const passphrase = 'open sesame';
    const locked = (type) =>
      createPrivateKey(key).export({ type, format: 'pem', cipher: 'aes-128-cbc', passphrase });
    for (const [pem, more] of [
      [cert + key],
      [key + cert],
      [cert + locked('pkcs8'), { passphrase }],
      [locked('sec1') + cert, { passphrase }],
    ]) {
      const path = join(scratch({ 'both.pem': pem }), 'both.pem');
      for (const form of [{ cert: pem }, { key: pem }, { certFile: path }, { keyFile: path }]) {
        const both = { ...form, ...more };
        const ends = await pair({
          address: TLS_PORT,
          client: { ca, ...both },
          server: { ca, ...both },
        });
        expect(ends.map(({ tls }) => tls.peerCertificate.subject)).toEqual(['CN=leaf', 'CN=leaf']);
      }
    }
    const named = await infoOf(
      { servername: 'localhost' },
      { sni: { localhost: { cert: [cert, key + ca] } } },
    );
    expect(named.peerCertificate.subject).toBe('CN=leaf');
    // A key that is named outranks one beside the certificate.
    expect((await infoOf({}, { cert: cert + pki.client.key, key })).authorized).toBe(true);
  });

  it('name the half of an identity that is absent', () => {
    const { cert, key, certFile, keyFile } = pki.server;
    const locked = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' };
    for (const [options, error] of [
      [{ certFile }, coded('INVALID_VALUE', /server\.pem. holds no private key.*keyFile/)],
      [{ keyFile }, coded('INVALID_VALUE', /server\.key. holds no certificate.*certFile/)],
      [{ key: createPrivateKey(key) }, coded('INVALID_VALUE', /no certificate/)],
      [{ cert: new X509Certificate(cert).raw }, coded('INVALID_VALUE', /no private key/)],
      [{ sni: { localhost: { cert } } }, coded('INVALID_VALUE', /no private key/)],
      [{ cert, certFile, key }, coded('INVALID_VALUE', /only one of cert and certFile/)],
      [{ cert: certFile }, coded('TLS', /use certFile/)],
      [{ cert: cert + pki.client.key }, coded('TLS', /not that of/)],
      [{ cert: cert + createPrivateKey(key).export(locked) }, coded('TLS', /give its passphrase/)],
    ]) {
      expect(() => createTlsContext(options)).toThrow(error);
    }
  });

  it('keep overlapping handshakes apart under a shared context', async () => {
    const context = createTlsContext({ ...identity, ca });
    const whoIsIt = (connection) => connection.write(`${connection.tls.servername}`);
    const server = await served(TLS_PORT, whoIsIt, { tls: { context } });
    const lax = createTlsContext({ ...pki.client.identity, rejectUnauthorized: false });
    const names = Array.from({ length: 12 }, (_, i) => `n${i}.test`);
    const answers = names.map(async (servername) => {
      const client = await owned(connect(server.address, { context: lax, servername }));
      expect(client.tls.authorized).toBe(false);
      return String(await readAll(client));
    });
    expect(await Promise.all(answers)).toEqual(names);
  });

  it('refuse settings that would protect less than they seem to', async () => {
    for (const [options, error] of [
      [{ ca: [] }, coded('TLS', /empty/)],
      [{ ca: '' }, coded('TLS', /no certificate/)],
      [{ ca: null }, coded('INVALID_TYPE')],
      [{ ca: pki.root.certFile }, coded('TLS', /use caFile/)],
      [{ ca: ca + ca.slice(0, 200) }, coded('TLS', /damaged/)],
      [{ ca: ca.replace(/^/gm, '# ') }, coded('TLS', /no certificate/)],
      ...['; ', '// ', '# old: ', `#${' '.repeat(40)}`].flatMap((mark) => [
        [{ ca: mark + ca }, coded('TLS', /damaged/)],
        [{ ca: ca.replace(/^/gm, mark) }, coded('TLS', /no certificate/)],
      ]),
      [{ caDirectory: scratch() }, coded('TLS', /no certificate/)],
      [{ cafile: 'x' }, coded('INVALID_VALUE', /'caFile'/)],
      [{ minVersion: 'TLSv1.1' }, coded('INVALID_VALUE')],
      [{ rejectUnauthorized: 0 }, coded('INVALID_TYPE')],
      [{ rejectUnauthorized: false, maxChainDepth: 1 }, coded('INVALID_VALUE')],
      ...['', '.', '\u3002', '.a', 'a..b', 'a..'].map((name) => [
        { servername: name },
        coded('INVALID_VALUE'),
      ]),
      [{ ciphers: 'NO-SUCH' }, coded('TLS')],
      [{ cert: identity.cert }, coded('INVALID_VALUE')],
      [{ cert: identity.cert, key: pki.client.key }, coded('TLS', /not that of/)],
      [{ context: createTlsContext(), ca }, coded('INVALID_VALUE')],
    ]) {
      expect(() => createTlsContext(options), JSON.stringify(options)).toThrow(error);
    }
    const { address } = await owned(listen(ANY_PORT));
    const lax = await owned(listen(TLS_PORT, identity));
    for (const attempt of [
      () => listen(TLS_PORT),
      () => listen(TLS_PORT, { ...identity, requestCert: true }),
      () => listen(TLS_PORT, { ...identity, maxChainDepth: 1 }),
      () => listen(ANY_PORT, identity),
      () => serve(ANY_PORT, echo, { tls: identity }),
      () => connect(address, { ca }),
      () => serve([lax, TLS_PORT], echo, { ...identity, ca }),
    ]) {
      await expect(attempt()).rejects.toEqual(coded('INVALID_VALUE'));
    }
  });

  it('time out on a silent server, and name a plain one', async () => {
    const silent = `tls://127.0.0.1:${await rawServer(() => {})}`;
    await expect(connect(silent, { timeout: 20 })).rejects.toEqual(coded('TIMEOUT', silent));
    const plain = `tls://127.0.0.1:${await rawServer((peer) => peer.write('220 welcome\r\n'))}`;
    await expect(connect(plain)).rejects.toEqual(coded('TLS', /does not seem to speak TLS/));
  });

  it('lose only that connection to a stalled or garbled handshake', async () => {
    const patient = await served([TLS_PORT, ANY_PORT], echo, { ...identity, timeout: 0 });
    const stalled = await owned(netConnect(patient.port, '127.0.0.1').resume());
    const garbled = await owned(connect(`tcp://127.0.0.1:${patient.port}`));
    await garbled.write('GET / HTTP/1.1\r\n\r\n');
    await until(() => patient.errors.length === 1);
    await (await connect(patient.address, { ca })).close();
    await (await connect(patient.addresses[1])).close();
    await Promise.all([patient.stop(), once(stalled, 'close')]);
    expect(patient.errors).toEqual([coded('TLS')]);

    const hasty = await served(TLS_PORT, echo, { ...identity, timeout: 20 });
    await once(netConnect(hasty.port, '127.0.0.1').resume(), 'close');
    expect(hasty.errors).toEqual([coded('TIMEOUT', /handshake/)]);
  });

  it('keep the idle timeout after startTls', async () => {
    const context = createTlsContext(identity);
    const handler = async (connection) => echo(await connection.startTls({ context }));
    const server = await served(ANY_PORT, handler, { idleTimeout: 1500 });
    const client = await (await owned(connect(server.address))).startTls({ ca });
    expect(await client.read()).toBeNull();
    expect(server.errors).toEqual([coded('TIMEOUT', /idle/)]);
  });

  it('report tampering as a TLS failure', async () => {
    const server = await served(TLS_PORT, echo, identity);
    let toClient: Socket;
    const port = await rawServer((peer) => {
      toClient = peer;
      peer.pipe(netConnect(server.port, '127.0.0.1').on('error', () => {})).pipe(peer);
    });
    const client = await owned(connect(`tls://127.0.0.1:${port}`, { ca }));
    await Promise.all([client.write('x'), client.read()]);
    toClient.write(Buffer.concat([Buffer.from('1703030020', 'hex'), pattern(32)]));
    await expect(client.read()).rejects.toEqual(coded('TLS'));
  });
});
