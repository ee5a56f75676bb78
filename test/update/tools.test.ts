import { verifyFile } from 'hashwright/update';
import { beforeAll, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { fileWith, flipped, workshop } from './support.js';

const data = pattern(2 ** 20 + 77);
const changed = fileWith(flipped(data, 2 ** 23 + 5));
const { sh, at } = workshop({ app: data, empty: '', small: pattern(64) });

async function expectVerified(options, expected = {}) {
  expect(await verifyFile(at('app'), options)).toMatchObject({ size: data.length, ...expected });
  await expect(verifyFile(changed, options)).rejects.toThrow(coded('BAD_SIGNATURE'));
}
const refuses = (options, code, message) =>
  expect(verifyFile(at('app'), options)).rejects.toThrow(coded(code, message));

describeWith({ programs: ['openssl'] }, 'signatures from openssl', () => {
  beforeAll(() => {
    sh(`key() { name=$1; shift; openssl genpkey "$@" -out $name; openssl pkey -in $name -pubout -out $name.pub; }
      key rsa -algorithm rsa; key rsa1024 -algorithm rsa -pkeyopt rsa_keygen_bits:1024
      key pss -algorithm rsa-pss; key ed -algorithm ed25519
      for curve in P-192 P-384 secp256k1; do key $curve -algorithm ec -pkeyopt ec_paramgen_curve:$curve; done
      openssl dsaparam -out parameters 1024; key dsa -paramfile parameters`);
  });
  const signWith = (key, flags) => {
    sh(`openssl dgst ${flags} -sign ${key} -out raw.sig app`);
    return { key: at(`${key}.pub`), signature: at('raw.sig') };
  };

  it.each([
    ['rsa', '-sha256', {}],
    ['rsa', '-sha256 -hex', {}],
    ['rsa', '-sha256 -hex -c', {}],
    ['rsa', '-sha256 -hex -r', {}],
    ['rsa', '-sha512-256 -hex', { algorithm: 'sha512-256' }],
    ['rsa', '-sha3-512', { algorithm: 'sha3-512' }],
    ['rsa', '-sha256 -sigopt rsa_padding_mode:pss', { pss: true }],
    [
      'rsa',
      '-sha512 -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:0',
      { pss: true, algorithm: 'sha512' },
    ],
    ['pss', '-sha256', {}],
    ['P-384', '-sha384', { algorithm: 'SHA-384' }],
    ['secp256k1', '-sha256 -hex', {}],
  ])('verifies %s with %s', async (key, flags, options) => {
    const signed = signWith(key, flags);
    await expectVerified({ ...signed, ...options }, { format: 'raw' });
    // The hash and the padding are the caller's choice, not the signature's.
    if (Object.keys(options).length > 0) await refuses(signed, 'BAD_SIGNATURE', /-a\b|--pss/);
  });

  it.each([
    ['rsa', 'md5'],
    ['rsa', 'sha1'],
    ['rsa1024', 'sha256'],
    ['dsa', 'sha256'],
    ['P-192', 'sha256'],
  ])('needs allowWeak for %s with %s', async (key, algorithm) => {
    const options = { ...signWith(key, `-${algorithm}`), algorithm };
    await refuses(options, 'WEAK_ALGORITHM', /--allow-weak/);
    await expectVerified({ ...options, allowWeak: true });
  });

  it('verifies Ed25519 from pkeyutl, beside a weak key that did not sign', async () => {
    sh('openssl pkeyutl -sign -rawin -inkey ed -in app -out raw.sig');
    await expectVerified({ keys: [at('rsa1024.pub'), at('ed.pub')], signature: at('raw.sig') });
  });
});

describeWith({ programs: ['minisign'] }, 'signatures from minisign', () => {
  beforeAll(() => void sh('minisign -G -W -p mini.pub -s mini.key'));
  const [key, signature] = [at('mini.pub'), at('app.minisig')];

  it('verifies prehashed ones, also of an empty and a 64-byte file', async () => {
    sh("minisign -S -s mini.key -t 'v2 \t ' -m app empty small");
    await expectVerified({ key, signature }, { format: 'minisign', trustedComment: 'v2 \t ' });
    expect((await verifyFile(at('empty'), { key })).size).toBe(0);
    expect((await verifyFile(at('small'), { key })).size).toBe(64);
    await refuses({ key, format: 'minisign-legacy' }, 'WRONG_FORMAT');
  });

  it('verifies legacy ones when asked, but not of a 64-byte file', async () => {
    sh('minisign -S -l -s mini.key -m app small');
    await refuses({ key }, 'WRONG_FORMAT', /--format minisign-legacy/);
    await expectVerified({ key, signature, format: 'minisign-legacy' });
    await expect(verifyFile(at('small'), { key, format: 'minisign-legacy' })).rejects.toThrow(
      /64 bytes/,
    );
  });

  it('refuses the secret key', () => refuses({ key: at('mini.key') }, 'INVALID_KEY', /secret/));
});

describeWith(
  { programs: ['signify-openbsd', 'sha256sum', 'gzip'] },
  'signatures from signify',
  () => {
    it('verifies detached ones and embedded lists', async () => {
      sh(`signify-openbsd -G -n -p s.pub -s s.sec; sha256sum --tag app empty > SHA256
      signify-openbsd -S -s s.sec -m app -x s.sig; signify-openbsd -S -s s.sec -m small
      signify-openbsd -S -e -s s.sec -m SHA256`);
      const key = at('s.pub');
      await expectVerified({ key, signature: at('s.sig') }, { format: 'signify' });
      expect((await verifyFile(at('small'), { key, signature: at('small.sig') })).size).toBe(64);
      expect((await verifyFile(at('app'), { key, checksums: at('SHA256.sig') })).size).toBe(
        data.length,
      );
    });

    it('names a signature inside a gzip header', async () => {
      sh(`signify-openbsd -G -n -p z.pub -s z.sec; gzip -nc small > small.gz
      signify-openbsd -S -z -s z.sec -m small.gz -x signed.gz`);
      await expect(verifyFile(at('signed.gz'), { key: at('z.pub') })).rejects.toThrow(
        coded('NO_SIGNATURE', /signify -z/),
      );
    });
  },
);

describeWith({ programs: ['ssh-keygen', 'rm'] }, 'signatures from ssh-keygen', () => {
  function signWith(type, flags = '-n file') {
    sh(
      `rm -f id id.pub; ssh-keygen -q -N '' -f id -t ${type}; ssh-keygen -Y sign ${flags} -f id <app >ssh.sig`,
    );
    return { key: at('id.pub'), signature: at('ssh.sig') };
  }

  it.each(['ed25519', 'ecdsa -b 256', 'ecdsa -b 384', 'ecdsa -b 521', 'rsa -b 2048'])(
    'verifies %s',
    async (type) => {
      const options = signWith(type);
      await expectVerified(options, { fingerprint: sh('ssh-keygen -l -f id.pub').split(' ')[1] });
    },
  );

  it('requires the namespace', async () => {
    const options = signWith('ed25519', '-n git -O hashalg=sha256');
    await refuses(options, 'WRONG_NAMESPACE', /'git', not 'file'/);
    await expectVerified({ ...options, namespace: 'git' });
  });

  it('names a signature made with a certificate', async () => {
    const options = signWith('ed25519');
    sh('ssh-keygen -q -s id -I a id.pub; ssh-keygen -Y sign -n file -f id-cert.pub <app >ssh.sig');
    await refuses(options, 'WRONG_KEY', /certificate/);
  });

  it('needs allowWeak for a short RSA key', async () => {
    const options = signWith('rsa -b 1024');
    await refuses(options, 'WEAK_ALGORITHM');
    await expectVerified({ ...options, allowWeak: true });
  });
});
