import { once } from 'node:events';
import { Connection, connect, listen } from 'hashwright/net';
import { beforeAll, expect, it } from 'vitest';
import { coded, pattern, scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { basicCertificates, type Certificates } from './certificates.js';
import { ANY_PORT, echo, owned, readAll, served, started, until } from './helpers.js';

const OLD_TLS = ['-tls1_1', '-cipher', 'DEFAULT:@SECLEVEL=0'];

describeWith({ programs: ['openssl'] }, 'openssl as the peer', () => {
  let pki: Certificates;
  beforeAll(() => {
    pki = basicCertificates();
  });
  const showing = ({ certFile, keyFile }) => ['-cert', certFile, '-key', keyFile];
  const strict = () => ['-CAfile', pki.root.certFile, '-verify_return_error'];
  const sClient = (port, args) =>
    started('openssl', [
      's_client',
      '-connect',
      `127.0.0.1:${port}`,
      '-quiet',
      ...strict(),
      ...args,
    ]);

  async function sServer(args) {
    const common = ['s_server', '-accept', '127.0.0.1:0', '-rev', ...showing(pki.server)];
    const output = Connection.from(started('openssl', [...common, ...args]));
    await output.readUntil('ACCEPT ');
    return `tls://${await output.readLine()}`;
  }

  async function greet(connection) {
    const { version, peerCertificate } = connection.tls;
    await connection.write(`${await connection.readLine()} ${version} ${peerCertificate.subject}`);
  }

  it.each([
    ['-tls1_2', 'TLSv1.2'],
    ['-tls1_3', 'TLSv1.3'],
  ])('s_client %s reaches a mutual TLS server', async (flag, version) => {
    const server = await served('tls://127.0.0.1:0', greet, { ...pki.server.identity, ca: pki.ca });
    const client = sClient(server.port, [flag, ...showing(pki.client)]);
    client.stdin.write('hello\r\n');
    expect(String(await readAll(client.stdout))).toBe(`hello ${version} CN=client`);
  });

  it('s_client -starttls is served with a trusted certificate, and not with another', async () => {
    const server = await served(ANY_PORT, async (connection) => {
      for (const reply of ['220 ready', '250 STARTTLS']) {
        await connection.write(`${reply}\r\n`);
        await connection.readLine();
      }
      await connection.write('220 go ahead\r\n');
      await greet(await connection.startTls({ ...pki.server.identity, ca: pki.ca }));
    });
    const answers = [];
    for (const certificate of [pki.issue('stranger'), pki.client]) {
      const client = sClient(server.port, ['-starttls', 'smtp', ...showing(certificate)]);
      client.stdin.write('hello\n');
      answers.push(String(await readAll(client.stdout)));
    }
    expect(answers).toEqual(['', 'hello TLSv1.3 CN=client']);
    expect(server.errors[0]).toEqual(coded('TLS', /SELF_SIGNED/));
  });

  it('s_server accepts our client certificate, and says so when there is none', async () => {
    const address = await sServer(['-Verify', '1', '-alpn', 'rev', ...strict()]);
    const options = { ca: pki.ca, ALPNProtocols: ['rev'] };
    const client = await owned(connect(address, { ...options, ...pki.client.identity }));
    await client.write('stressed\n');
    expect([await client.readLine(), client.tls.alpnProtocol]).toEqual(['desserts', 'rev']);
    await client.close();
    const reading = owned(connect(address, options)).then((anonymous) => anonymous.read());
    await expect(reading).rejects.toEqual(coded('TLS', /certificate required/));
  });

  it('TLS 1.1 is refused in both directions', async () => {
    const tooOld = coded('TLS', /protocol/);
    await expect(connect(await sServer(OLD_TLS), { ca: pki.ca })).rejects.toEqual(tooOld);
    const server = await served('tls://127.0.0.1:0', echo, pki.server.identity);
    await once(sClient(server.port, OLD_TLS), 'exit');
    await until(() => server.errors.length > 0);
    expect(server.errors).toEqual([tooOld]);
  });
});

describeWith({ programs: ['socat'] }, 'socat as the peer', () => {
  const data = pattern(300_000);

  it.each([
    [ANY_PORT, ({ port }) => `TCP4:127.0.0.1:${port}`],
    ['tcp://[::1]:0', ({ port }) => `TCP6:[::1]:${port}`],
    [`unix:${scratch()}/s`, ({ address }) => `UNIX-CONNECT:${address.slice(5)}`],
  ])('gets its answer after a half-close on %s', async (address, target) => {
    const server = await served(address, async (c) => c.write(await readAll(c)));
    const socat = started('socat', ['-t', '30', '-', target(server)]);
    socat.stdin.end(data);
    expect((await readAll(socat.stdout)).equals(data)).toBe(true);
  });

  it('reaches an abstract socket', async () => {
    const name = `hashwright-socat-${process.pid}`;
    const listener = await owned(listen(`unix:@${name}`));
    // Node 20 pads an abstract name to full length, and later versions do not.
    const tight = process.versions.node.startsWith('20.') ? 0 : 1;
    const target = `ABSTRACT-CONNECT:${name},unix-tightsocklen=${tight}`;
    started('socat', ['-', target]).stdin.end('hello\n');
    expect(await (await owned(listener.accept({ timeout: 10_000 }))).readLine()).toBe('hello');
  });

  it('echoes frames one byte at a time, as a server', async () => {
    const path = `${scratch()}/s`;
    started('socat', ['-b', '1', `UNIX-LISTEN:${path}`, 'PIPE']);
    let client: Connection;
    await until(async () => {
      client = await connect(`unix:${path}`).catch(() => undefined);
      return client;
    });
    await client.writeFrame(pattern(500), { crc: true });
    expect(await client.readFrame({ crc: true })).toEqual(pattern(500));
    await client.close();
  });
});
