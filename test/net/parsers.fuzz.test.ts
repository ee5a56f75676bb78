import { generateKeyPairSync } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import fc from 'fast-check';
import { HashwrightError } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { formatAddress, parseStreamAddress } from '../../dist/net/address.js';
import { inlineMaterial, parseCertificates, parsePrivateKey } from '../../dist/net/tls/pem.js';
import { coded, seeded } from '../support/data.js';

function mutations(samples, pieces) {
  const edit = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...pieces));
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 }))
    .map(([sample, edits]) =>
      edits.reduce((text, [position, removed, added]) => {
        const at = position % (text.length + 1);
        return text.slice(0, at) + added + text.slice(at + removed);
      }, sample),
    );
}

function resultOrOurError(parse) {
  try {
    return parse();
  } catch (error) {
    expect(error).toBeInstanceOf(HashwrightError);
    return undefined;
  }
}

describe('addresses', () => {
  it.each([
    ['TCP://Example.COM:80/', { scheme: 'tcp', host: 'example.com', port: 80 }],
    ['tls://bücher.example:443', { scheme: 'tls', host: 'xn--bcher-kva.example', port: 443 }],
    ['tcp://[fe80::1%lo]:1', { scheme: 'tcp', host: 'fe80::1%lo', port: 1 }],
    [new URL('tcp://[::1]:80'), { scheme: 'tcp', host: '::1', port: 80 }],
    ['unix:///run/a b', { scheme: 'unix', path: '/run/a b' }],
    [new URL('unix:/run/a é'), { scheme: 'unix', path: '/run/a é' }],
    ['unix:8080', { scheme: 'unix', path: './8080' }],
  ])('reads %s', (address, endpoint) => {
    expect(parseStreamAddress(address)).toEqual(endpoint);
  });

  it.each([
    ...['localhost:80', 'tcp://localhost', 'tcp://:80', 'tcp://::1:80', 'tcp://[localhost]:80'],
    ...['tcp://a:65536', 'tcp://a:1/path', 'tcp://user@a:1', 'tls://é#.b:1', 'udp://a:1'],
    ...['http://a:1', 'unix:', 'unix:@', 'unix:/a\0b', `unix:/${'x'.repeat(107)}`],
  ])('refuses %j', (address) => {
    expect(() => parseStreamAddress(address)).toThrow(coded('INVALID_VALUE'));
  });

  it('survive mutation, and mean the same when written out again', () => {
    const samples = ['tcp://127.0.0.1:80', 'tls://[::1]:443', 'unix:/a/b', 'unix:@name'];
    const property = fc.property(mutations(samples, [...':/[]@%.\0\n9é']), (text) => {
      const endpoint = resultOrOurError(() => parseStreamAddress(text));
      if (endpoint) expect(parseStreamAddress(formatAddress(endpoint))).toEqual(endpoint);
    });
    fc.assert(property, seeded(1000));
  });
});

it('mutated PEM text gives a result or one of our errors', () => {
  const { privateKey } = generateKeyPairSync('ed25519');
  const samples = [rootCertificates[0], privateKey.export({ type: 'pkcs8', format: 'pem' })];
  const pieces = ['\n', '-', '#', 'A', '\0', '-----BEGIN CERTIFICATE-----'];
  const property = fc.property(mutations(samples, pieces), (text) => {
    const material = inlineMaterial(text, 'ca');
    expect(resultOrOurError(() => parseCertificates(material))?.length ?? 1).toBe(1);
    expect(resultOrOurError(() => parsePrivateKey(material))?.type ?? 'private').toBe('private');
  });
  fc.assert(property, seeded(300));
});
