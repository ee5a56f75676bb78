import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRelease, downloadRelease } from 'hashwright/update';
import { expect, it } from 'vitest';
import { scratch } from '../../support/data.js';
import { itWith, root } from '../../support/needs.js';
import { bin, cli } from '../../support/processes.js';
import {
  addLinks,
  current,
  keyPair,
  publish,
  publisher,
  runAsync,
  signing,
  snapshot,
  trusted,
} from './helpers.js';
import { serve } from './server.js';

const second = keyPair();
const workspace = () =>
  scratch({
    'site/a': 'a',
    one: publisher.privatePem,
    'one.pub': publisher.pem,
    two: second.privatePem,
    'two.pub': second.pem,
  });
const outcome = (status, stdout, stderr) => ({
  status,
  stdout: expect.stringMatching(stdout),
  stderr: expect.stringMatching(stderr),
});
const NOTHING = /^$/;

it('releases, adds a signature and verifies', () => {
  const cwd = workspace();
  const run = (line) => cli(line.split(' '), { cwd });
  const release = 'release site --key one --product app --release-version';
  const verify = 'verify site --key one.pub --key two.pub --threshold 2 --platform os-cpu';
  expect(run(`${release} 1.0.0 --platform os-cpu --expires 2999-01-01`)).toMatchObject(
    outcome(0, /signed\n.*app\n.*1\.0\.0\n.*os-cpu\n.*2999-01-01T00:00:00Z/, NOTHING),
  );
  expect(run(verify)).toMatchObject(outcome(1, NOTHING, /1 of the 2/));
  expect(run('release site --key two --add-signature -q')).toMatchObject(
    outcome(0, NOTHING, NOTHING),
  );
  const { signedBy } = JSON.parse(run(`${verify} --product app --json`).stdout);
  expect(signedBy).toEqual([publisher.fingerprint, second.fingerprint]);
  expect(run(`${verify} --product other`)).toMatchObject(outcome(1, NOTHING, /not of 'other'/));
  expect(run(`${verify} --current-version 1.0.1`)).toMatchObject(outcome(1, NOTHING, /older/));
  expect(run(`${verify} --now 3000-01-01`)).toMatchObject(outcome(1, NOTHING, /expired/));
  expect(run(`${release} 1.0.1`).stderr).toContain(`${second.fingerprint} no longer signs`);
  expect(run('release . --key one --product app --release-version 1.0.0')).toMatchObject(
    outcome(1, NOTHING, /would be published/),
  );
});

it('downloads, activates and rolls back', async () => {
  const cwd = workspace();
  const site = await serve(join(cwd, 'site'));
  const run = (line) => runAsync(process.execPath, [bin, ...line.split(' ')], { cwd });
  const trust = '--key one.pub --product app';
  const fetch = `fetch ${site.url} ${trust} -o app`;
  await createRelease(site.directory, signing);
  await downloadRelease(site.url, join(cwd, 'app'), trusted);
  writeFileSync(join(site.directory, 'a.map'), '');
  const release = 'release site --key one --product app --release-version 2.0.0 --deltas';
  for (const [line, stdout, stderr = NOTHING] of [
    [
      `${release} --exclude a.map --exclude site/a`,
      /files: 2 .*excluded: 'a.map'; do not upload/s,
      /^[^\n]*'site\/a' left nothing.*\n$/,
    ],
    [`${fetch} --no-activate --keep 3`, /^app 2.0.0: downloaded to .*2.0.0, and not yet active/],
    [`activate app ${trust}`, /^app 2.0.0: activated in /],
    [`rollback app ${trust}`, /^app 1.0.0: current again, in .*; 2.0.0 is held back/],
    [fetch, /^app 1.0.0: kept, since 2.0.0 was rolled back/],
    [`${fetch} --ignore-hold`, /^app 2.0.0: installed/],
  ])
    expect(await run(line)).toEqual(outcome(0, stdout, stderr));
  expect(Object.keys(current(join(cwd, 'app')))).not.toContain('a.map');
});

itWith({ system: ['links'] }, 'says that a release with links needs newer clients', () => {
  const cwd = addLinks(workspace(), { 'site/b': 'a' });
  expect(
    cli('release site -k one --product app --release-version 1.0.0'.split(' '), { cwd }),
  ).toMatchObject(outcome(0, /links: 1\n/, /needs newer clients/));
});

it('publishes no passphrase file, and no copy of a key that keygen made', () => {
  const cwd = workspace();
  const run = (line) => cli(line.split(' '), { cwd });
  const release = 'release site --key made --product app --release-version 1.0.0';
  expect(run('keygen made').status).toBe(0);
  expect(run(`${release} --passphrase-file site/a`)).toMatchObject(
    outcome(1, NOTHING, /passphrase file 'site\/a' .* would be published/),
  );
  copyFileSync(join(cwd, 'made'), join(cwd, 'site/copy'));
  const refused = outcome(1, NOTHING, /private key 'copy' .* would be published/);
  expect(run(release)).toMatchObject(refused);
  expect(run(release.replace('made', 'one')).status).toBe(0);
  expect(run('release site --key made --add-signature')).toMatchObject(refused);
});

it('warns of a version that is signed again with other files', () => {
  const cwd = workspace();
  const release = (version) =>
    cli(`release site -q --key one --product app --release-version ${version}`.split(' '), { cwd });
  expect(release('1.0.0')).toMatchObject(outcome(0, NOTHING, NOTHING));
  expect(release('1.0.0')).toMatchObject(outcome(0, NOTHING, NOTHING));
  writeFileSync(join(cwd, 'site/a'), 'b');
  expect(release('1.0.0+2')).toMatchObject(outcome(0, NOTHING, /1\.0\.0 .* other files/));
});

it('checks and fetches, with headers from a file as Windows saves it', async () => {
  const cwd = workspace();
  writeFileSync(join(cwd, 'headers'), '\ufeffAuthorization: Bearer t\r\n\r\n', 'utf16le');
  const site = await serve(await publish('2.0.0', { a: 'a' }));
  const fetch = (...more) => {
    const args = `fetch ${site.url} --key one.pub --product app -o app`.split(' ');
    return runAsync(process.execPath, [bin, ...args, ...more], { cwd });
  };
  expect(await fetch('--check')).toEqual(outcome(0, /^app 2.0.0: update available\n$/, NOTHING));
  expect(await fetch('-H', '@headers', '-H', 'X-A: b:c')).toEqual(
    outcome(0, /installed in/, NOTHING),
  );
  expect(site.asked('a')[0].headers).toMatchObject({ authorization: 'Bearer t', 'x-a': 'b:c' });
  expect(await fetch()).toEqual(outcome(0, /up to date/, NOTHING));
  site.directory = await publish('1.0.0', { a: 'b' });
  expect(await fetch()).toEqual(outcome(1, NOTHING, /--allow-downgrade/));
  expect(JSON.parse((await fetch('--allow-downgrade', '--json')).stdout).updated).toBe(true);
  expect(current(join(cwd, 'app'))).toEqual(snapshot(site.directory));
});

it.each([
  ['release site --key one --product app --release-version 1.0', /semantic version/],
  ['release site --key one --add-signature --expires 1d', /keeps the manifest/],
  ['release site --key one --add-signature --deltas', /keeps the manifest/],
  ['release site --key one --add-signature --exclude ../a', /--exclude has the glob/],
  ['fetch site --key one.pub --product app -o app --keep 0', /--keep/],
  ['fetch site --key one.pub --product app --check --keep 3', /writes nothing/],
  ['release site --key one --add-signature --exclude !a', /cannot be negated\n/],
  ['rollback app --key one.pub', /--product is required/],
  ['rollback app --key one.pub --product app --to 1', /semantic version/],
  ['rollback app --key one.pub --product app --allow-downgrade', /unknown option/],
  ['activate app --product app', /--key is required/],
  ['verify site/a --key one.pub --product app', /not to a file/],
  ['verify site --key one.pub --copy-to b', /not to a release/],
  ['fetch site --key one.pub -o app', /--product is required/],
  ['fetch example.test/app --key one.pub --product app -o app', /https:/],
])('%s is wrong usage', (line, message) => {
  expect(cli(line.split(' '), { cwd: workspace() })).toMatchObject(outcome(2, NOTHING, message));
});

itWith(
  { system: ['POSIX programs'] },
  "runs the updater example's commands as they are written",
  async () => {
    const cwd = scratch();
    const site = await serve(join(cwd, 'site'));
    const readme = readFileSync(join(root, 'examples/updater/README.md'), 'utf8');
    const blocks = [...readme.matchAll(/```sh\n([^`]*)```/g)].map(([, commands]) => commands);
    const script = `hashwright() { node "$BIN" "$@" > /dev/null; }\n${blocks.join('')}`;
    const env = {
      BIN: bin,
      URL: site.url,
      UPDATER: join(root, '.out/examples/updater/updater.js'),
    };
    expect(await runAsync('sh', ['-ec', script], { cwd, env })).toEqual({
      status: 0,
      stdout: [
        'installed 1.0.0\nhello from 1.0.0\n',
        'installed 1.1.0\nhello from 1.1.0\n',
        'hello from 1.1.0\n',
        'installed 1.3.0\nhello from 1.1.0\nhello from 1.1.0\n',
      ].join(''),
      stderr: expect.stringMatching(
        /^not updated: .*main\.js' does not have the signed SHA-256.*\n1.3.0 did not start, .*\n$/,
      ),
    });
  },
);
