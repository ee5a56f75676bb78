import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/data.js';

const CONFIG = `
[ca]
default_ca = test
[test]
database = index.txt
serial = serial.txt
new_certs_dir = .
default_md = sha256
unique_subject = no
copy_extensions = copy
policy = any
[any]
commonName = supplied
[req]
distinguished_name = any
`;
const LOOPBACK_NAMES = 'DNS:localhost,IP:127.0.0.1,IP:::1';

/** A certificate factory on the openssl command, in a scratch directory. */
export function certificateFactory() {
  const directory = scratch({ config: CONFIG, 'index.txt': '', 'serial.txt': '01\n' });
  const openssl = (...args) => execFileSync('openssl', args, { cwd: directory, stdio: 'pipe' });

  /** Self-signed without an `issuer`. `certFile` holds the intermediates too. */
  function issue(id, { issuer, isCa, names = LOOPBACK_NAMES, expired, subject = id, keyOf } = {}) {
    const [certFile, request] = ['pem', 'csr'].map((ending) => join(directory, `${id}.${ending}`));
    const keyFile = keyOf?.keyFile ?? join(directory, `${id}.key`);
    openssl(
      ...['req', '-new', '-config', 'config', '-subj', `/CN=${subject}`, '-out', request],
      ...['-addext', isCa ? 'basicConstraints=critical,CA:TRUE' : `subjectAltName=${names}`],
      ...(keyOf
        ? ['-key', keyFile]
        : ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile]),
    );
    const own = String(
      openssl(
        ...['ca', '-batch', '-notext', '-config', 'config', '-in', request],
        ...['-startdate', '20200101000000Z', '-enddate', `${expired ? 2021 : 2099}0101000000Z`],
        ...(issuer ? ['-cert', issuer.certFile] : ['-selfsign']),
        ...['-keyfile', issuer?.keyFile ?? keyFile],
      ),
    );
    const cert = own + (issuer?.isIntermediate ? issuer.cert : '');
    writeFileSync(certFile, cert);
    const key = readFileSync(keyFile, 'utf8');
    const isIntermediate = isCa && issuer !== undefined;
    return { own, cert, key, certFile, keyFile, isIntermediate, identity: { cert, key } };
  }
  return { issue, openssl, directory };
}

/** A CA, a good server and a good client. */
export function basicCertificates() {
  const factory = certificateFactory();
  const root = factory.issue('root', { isCa: true });
  const server = factory.issue('server', { issuer: root });
  const client = factory.issue('client', { issuer: root, names: 'DNS:client.test' });
  return { ...factory, root, server, client, ca: root.cert };
}

export type Certificates = ReturnType<typeof basicCertificates>;
