import { once } from 'node:events';
import { connect as tlsConnect } from 'node:tls';
import { Connection, connect } from 'hashwright/net';
import { beforeAll, describe, expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { runScript } from '../support/processes.js';
import { basicCertificates, type Certificates } from './certificates.js';
import { ANY_PORT, owned, pair, readAll, served, until } from './helpers.js';

/** Hides the socket behind two plain streams. */
function wrapped(connection) {
  const socket = connection.toStream();
  return Connection.from({ readable: socket, writable: socket });
}

const routes = {
  'a direct connection': {
    address: 'tls://127.0.0.1:0',
    dial: connect,
  },
  startTls: {
    address: ANY_PORT,
    upgrade: (connection, options) => connection.startTls(options),
    dial: async (address, options) => (await owned(connect(address))).startTls(options),
  },
  'startTls on wrapped streams': {
    address: ANY_PORT,
    upgrade: (connection, options) => wrapped(connection).startTls({ ...options, isServer: true }),
    dial: async (address, options) =>
      wrapped(await owned(connect(address))).startTls({ servername: '127.0.0.1', ...options }),
  },
};

describeWith({ programs: ['openssl'] }, 'TLS verification', () => {
  let pki: Certificates;
  let ca: string;
  const certs = {};
  beforeAll(() => {
    pki = basicCertificates();
    ca = pki.ca;
    const { issue, root } = pki;
    const upper = issue('upper', { issuer: root, isCa: true });
    const lower = issue('lower', { issuer: upper, isCa: true });
    Object.assign(certs, {
      upper,
      expired: issue('expired', { issuer: root, expired: true }),
      untrusted: issue('untrusted', { issuer: issue('rogue', { isCa: true, subject: 'root' }) }),
      'self-signed': issue('self'),
      misnamed: issue('misnamed', { issuer: root, names: 'DNS:other.test' }),
      localhostOnly: issue('localhost', { issuer: root, names: 'DNS:localhost' }),
      deep: issue('deep', { issuer: lower }),
    });
    // OpenSSL passes over an expired look-alike of the issuer, but Node lists it as the chain.
    const lookalike = { isCa: true, subject: 'lower', keyOf: lower, expired: true };
    const withDecoy = (decoy) => ({ cert: certs.deep.own + decoy.own + lower.cert });
    certs.decoys = [issue('d1', lookalike), issue('d2', { ...lookalike, issuer: root })].map(
      (decoy) => ({ ...withDecoy(decoy), key: certs.deep.key }),
    );
  });

  describe.each(Object.entries(routes))('over %s', (_name, { address, upgrade, dial }) => {
    /** Each side sends a secret as soon as it may. Gives what each heard, or its error. */
    async function exchange(serverOptions, clientOptions) {
      const heard = [];
      async function handler(plain) {
        const connection = upgrade ? await upgrade(plain, serverOptions) : plain;
        await connection.write('from server');
        heard.push(String(await readAll(connection)));
        await connection.close();
      }
      async function talk() {
        const connection = await owned(dial(server.address, clientOptions));
        await connection.write('from client');
        await connection.end();
        return String(await readAll(connection));
      }
      const server = await served(address, handler, upgrade ? {} : serverOptions);
      const client = await talk().catch((error) => error);
      await until(() => heard.length + server.errors.length > 0);
      return { client, server: heard[0] ?? server.errors[0] };
    }
    const success = { client: 'from server', server: 'from client' };
    const mutual = () => ({ ...pki.server.identity, ca });

    async function expectServerRefused(serverOptions, clientOptions, reason) {
      const { client, server } = await exchange(serverOptions, { ca, ...clientOptions });
      expect(client).toEqual(coded('TLS', reason));
      expect(String(server)).not.toContain('from client');
    }

    async function expectClientRefused(serverOptions, clientOptions, reason) {
      const { client, server } = await exchange(
        { ...mutual(), ...serverOptions },
        { ca, ...clientOptions },
      );
      expect(server).toEqual(coded('TLS', reason));
      expect(String(client)).not.toContain('from server');
    }

    it.each(['TLSv1.2', 'TLSv1.3'])('accepts good certificates in %s', async (maxVersion) => {
      expect(await exchange(pki.server.identity, { ca, maxVersion })).toEqual(success);
      expect(await exchange(mutual(), { ca, maxVersion, ...pki.client.identity })).toEqual(success);
    });

    it.each([
      ['expired', /expired/i],
      ['untrusted', /unable.to.verify|signature.failure/i],
      ['self-signed', /self.signed/i],
    ])('refuses an %s certificate from either side', async (kind, reason) => {
      await expectServerRefused(certs[kind].identity, {}, reason);
      await expectClientRefused({}, certs[kind].identity, reason);
      await expectClientRefused({ maxVersion: 'TLSv1.2' }, certs[kind].identity, reason);
    });

    it('refuses a server with another name, even if that is localhost', async () => {
      await expectServerRefused(certs.misnamed.identity, {}, /is not in the cert/);
      await expectServerRefused(certs.localhostOnly.identity, {}, /is not in the cert/);
      await expectServerRefused(
        pki.server.identity,
        { servername: 'x.test' },
        /is not in the cert/,
      );
      const named = { ca, servername: 'other.test' };
      expect(await exchange(certs.misnamed.identity, named)).toEqual(success);
    });

    it("refuses a private CA's server when only Node's roots are trusted", async () => {
      await expectServerRefused(pki.server.identity, { ca: undefined }, /give that as ca/);
    });

    it('refuses a client without a certificate', async () => {
      await expectClientRefused({}, {}, /did not return a certificate/);
    });

    it('holds both sides to maxChainDepth', async () => {
      const deep = certs.deep.identity;
      const both = { ca, ...deep, maxChainDepth: 2 };
      expect(await exchange(both, both)).toEqual(success);
      expect(await exchange(pki.server.identity, { ca, maxChainDepth: 0 })).toEqual(success);
      await expectServerRefused(deep, { maxChainDepth: 1 }, /maxChainDepth/);
      await expectClientRefused({ maxChainDepth: 1 }, deep, /maxChainDepth/);
      const alsoUpper = { ca: [ca, certs.upper.own], maxChainDepth: 1 };
      await expectServerRefused(deep, alsoUpper, /maxChainDepth/);
    });

    it('is not fooled by a decoy that makes a chain look short', async () => {
      for (const decoy of certs.decoys) {
        expect(await exchange({ ca, ...decoy }, { ca, ...decoy })).toEqual(success);
        await expectServerRefused(decoy, { maxChainDepth: 1 }, /maxChainDepth/);
        await expectClientRefused({ maxChainDepth: 1 }, decoy, /maxChainDepth/);
      }
    });

    it('verifies clients of an identity that SNI chose', async () => {
      const sni = { '*.test': certs.misnamed.identity };
      const asked = { ca, servername: 'other.test' };
      const good = { ...asked, ...pki.client.identity };
      expect(await exchange({ ...mutual(), sni }, good)).toEqual(success);
      await expectClientRefused({ sni }, { ...asked, ...certs.untrusted.identity }, /refused/);
    });
  });

  describe('startTls', () => {
    it('follows a plain exchange on the same connection', async () => {
      const [client, server] = await pair();
      await client.write('STARTTLS\n');
      await server.readLine();
      await server.write('GO\n');
      await client.readLine();
      const upgrading = client.startTls({ ca });
      await expect(client.write('too soon')).rejects.toEqual(coded('INVALID_STATE'));
      // The client's greeting may well be there before the server asks for it.
      await until(() => server.bytesRead > 'STARTTLS\n'.length);
      await Promise.all([upgrading, server.startTls(pki.server.identity)]);
      await client.write('secret\n');
      expect(await server.readLine()).toBe('secret');
      expect(server.bytesRead).toBe(client.bytesWritten);
      expect(client.remoteAddress).toMatch(/^tls:/);
      await expect(client.startTls({ ca })).rejects.toEqual(coded('INVALID_STATE'));
      await Promise.all([client.close(), server.close()]);
    });

    it('lets the side that dialled be the server', async () => {
      const [dialler, accepted] = await pair();
      const upgrading = accepted.startTls({ ca, isServer: false, servername: 'localhost' });
      await until(() => dialler.bytesRead > 0);
      await Promise.all([upgrading, dialler.startTls({ ...pki.server.identity, isServer: true })]);
      await accepted.write('secret\n');
      expect(await dialler.readLine()).toBe('secret');
    });

    it.each([0, 1])('refuses injected plain bytes, and never releases them (%i)', async (side) => {
      const ends = await pair();
      await ends[1 - side].write('STARTTLS\nINJECTED\n');
      await ends[side].readLine();
      const refusal = coded('TLS', /9 unread plain bytes/);
      await expect(ends[side].startTls({ ca, ...pki.server.identity })).rejects.toEqual(refusal);
      await expect(ends[side].readLine()).rejects.toEqual(refusal);
      await expect(ends[side].write('password')).rejects.toEqual(refusal);
    });

    it('never releases plain bytes that pose as a handshake', async () => {
      const [client, server] = await pair();
      await client.write('STARTTLS\n\x16\x03\x01\x00\x09INJECTED\n');
      await server.readLine();
      await expect(server.startTls(pki.server.identity)).rejects.toEqual(coded('TLS'));
      await expect(server.readLine()).rejects.toEqual(coded('TLS'));
    });

    it('needs a name where no host was dialled', async () => {
      const [unix] = await pair({ address: `unix:${pki.directory}/s` });
      const [tcp, accepted] = await pair();
      const needsName = coded('INVALID_VALUE', /servername/);
      await expect(unix.startTls({ ca })).rejects.toEqual(needsName);
      await expect(Connection.from(tcp.toStream()).startTls({ ca })).rejects.toEqual(needsName);
      await expect(accepted.startTls({ ca, isServer: false })).rejects.toEqual(needsName);
    });

    it.each([0, 1])('ends at a timeout, a hang-up or destroy (%i)', async (side) => {
      const start = async (options) => {
        const ends = await pair();
        const result = ends[side].startTls({ ca, ...pki.server.identity, ...options });
        return { ours: ends[side], theirs: ends[1 - side], result };
      };
      const stalled = await start({ timeout: 10 });
      await expect(stalled.result).rejects.toEqual(coded('TIMEOUT', /handshake/));
      expect(stalled.ours.state).toBe('closed');
      const left = await start({ timeout: 0 });
      await Promise.all([expect(left.result).rejects.toEqual(coded('TLS')), left.theirs.end()]);
      const destroyed = await start({ timeout: 0 });
      destroyed.ours.destroy();
      await expect(destroyed.result).rejects.toEqual(coded('CLOSED'));
    });
  });

  it.each(['TLSv1.2', 'TLSv1.3'])('never resumes a %s session', async (maxVersion) => {
    const server = await served('tls://127.0.0.1:0', (c) => c.write('hello'), pki.server.identity);
    let session: Buffer | undefined;
    for (let i = 0; i < 2; i++) {
      const socket = tlsConnect({ host: '127.0.0.1', port: server.port, ca, maxVersion, session });
      await once(await owned(socket), 'data');
      expect(socket.isSessionReused()).toBe(false);
      session = socket.getSession();
    }
  });

  it('ignores NODE_TLS_REJECT_UNAUTHORIZED, and counts depth to NODE_EXTRA_CA_CERTS', () => {
    const script = `import { connect, serve } from 'hashwright/net';
      const identities = ${JSON.stringify([certs.untrusted.identity, certs.deep.identity])};
      for (const [i, maxChainDepth] of [[0], [1, 1], [1, 2]]) {
        const server = await serve('tls://127.0.0.1:0', () => {}, identities[i]);
        const closing = connect(server.address, { maxChainDepth }).then((c) => c.close());
        console.log(await closing.then(() => 'accepted', (error) => error.code));
        await server.destroy();
      }`;
    const env = { NODE_TLS_REJECT_UNAUTHORIZED: '0', NODE_EXTRA_CA_CERTS: pki.root.certFile };
    expect(runScript(script, { env }).stdout).toBe(
      'ERR_HASHWRIGHT_TLS\nERR_HASHWRIGHT_TLS\naccepted\n',
    );
  });
});
