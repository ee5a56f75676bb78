// The functions of docs/recipes.md, as they are printed, against their senders' own libraries.
import { createHmac } from 'node:crypto';
import * as octokit from '@octokit/webhooks-methods';
import fc from 'fast-check';
import { Webhook } from 'standardwebhooks';
import Stripe from 'stripe';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { seeded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { recipe } from '../support/recipes.js';

const NOW = 1_800_000_000;
const secret = `whsec_${Buffer.alloc(32, 'the key').toString('base64')}`;
const oldSecret = `whsec_${Buffer.alloc(32, 'an old key').toString('base64')}`;
const body = Buffer.from('{"text": "é 😀"}\r\n');

const tagOf = (key, prefix, bytes, encoding = 'hex') =>
  createHmac('sha256', key).update(prefix).update(bytes).digest(encoding);
const decoded = (key) => Buffer.from(key.slice('whsec_'.length), 'base64');

// `sign` also signs what no library would, such as a time that is no number. `library` is the oracle.
const github = {
  name: 'GitHub',
  accepts: await recipe('recipes.md', 'GitHub'),
  sign: (key, bytes) => ({ 'x-hub-signature-256': `sha256=${tagOf(key, '', bytes)}` }),
  library: async (key, text) => ({ 'x-hub-signature-256': await octokit.sign(key, text) }),
};
const stripe = {
  name: 'Stripe',
  accepts: await recipe('recipes.md', 'Stripe'),
  sign: (key, bytes, time = NOW) => ({
    'stripe-signature': `t=${time},v1=${tagOf(key, `${time}.`, bytes)}`,
  }),
  library: (key, payload) => ({
    'stripe-signature': Stripe.webhooks.generateTestHeaderString({ secret: key, payload }),
  }),
};
const slack = {
  name: 'Slack',
  accepts: await recipe('recipes.md', 'Slack'),
  sign: (key, bytes, time = NOW) => ({
    'x-slack-request-timestamp': String(time),
    'x-slack-signature': `v0=${tagOf(key, `v0:${time}:`, bytes)}`,
  }),
};
const standard = {
  name: 'Standard Webhooks',
  accepts: await recipe('recipes.md', 'Standard Webhooks'),
  sign: (key, bytes, time = NOW, id = 'msg_1') => ({
    'webhook-id': id,
    'webhook-timestamp': String(time),
    'webhook-signature': `v1,${tagOf(decoded(key), `${id}.${time}.`, bytes, 'base64')}`,
  }),
  library: (key, text) => ({
    'webhook-id': 'msg_1',
    'webhook-timestamp': String(NOW),
    'webhook-signature': new Webhook(key).sign('msg_1', new Date(), text),
  }),
};

beforeEach(() => {
  vi.setSystemTime(NOW * 1000);
});
afterEach(() => vi.useRealTimers());

it.each([github, stripe, standard])('$name: accepts what its library signs', async (sender) => {
  const keys = fc.uint8Array({ minLength: 24, maxLength: 64 });
  const texts = fc.string({ unit: 'binary', minLength: 1 });
  const property = fc.asyncProperty(keys, texts, async (bytes, text) => {
    const key = `whsec_${Buffer.from(bytes).toString('base64')}`;
    const headers = await sender.library(key, text);
    expect(sender.accepts(key, headers, Buffer.from(text))).toBe(true);
    expect(sender.sign(key, text)).toEqual(headers);
  });
  await fc.assert(property, seeded(30));
});

it(`Slack: accepts the example in Slack's "Verifying requests from Slack"`, () => {
  const form =
    'token=xyzz0WbapA4vBCDEFasx0q6G&team_id=T1DC2JH3J&team_domain=testteamnow&channel_id=G8PSS9T3V' +
    '&channel_name=foobar&user_id=U2CERLKJA&user_name=roadrunner&command=%2Fwebhook-collect&text=' +
    '&response_url=https%3A%2F%2Fhooks.slack.com%2Fcommands%2FT1DC2JH3J%2F397700885554%2F96rGlfmibIGlgcZRskXaIFfN' +
    '&trigger_id=398738663015.47445629121.803a0bc887a14d10d2c447fce8b6703c';
  const headers = {
    'x-slack-request-timestamp': '1531420618',
    'x-slack-signature': 'v0=a2114d57b48eac39b9ad189dd8316235a7b4a8d21a10bd27519666489c69b503',
  };
  vi.setSystemTime(1531420618_000);
  expect(slack.accepts('8f742231b10e8888abcd99yyyzzz85a5', headers, Buffer.from(form))).toBe(true);
});

describe.each([github, stripe, slack, standard])('$name', ({ accepts, sign }) => {
  const genuine = sign(secret, body);
  const names = Object.keys(genuine);
  const acceptsWith = (name, value) => accepts(secret, { ...genuine, [name]: value }, body);

  it('checks the raw bytes, under this secret only', () => {
    for (const bytes of [body, Buffer.alloc(0), Buffer.of(0xff, 0xfe)]) {
      const headers = Object.fromEntries(new Headers(sign(secret, bytes)));
      expect(accepts(secret, headers, bytes)).toBe(true);
      expect(accepts(oldSecret, headers, bytes)).toBe(false);
      expect(accepts(secret, headers, Buffer.of(0xfe, 0xff))).toBe(false);
    }
    expect(() => accepts(secret, genuine, JSON.parse(body))).toThrow(/raw body/);
  });

  it('throws for an unset secret, whatever the request', () => {
    for (const unset of [undefined, '', ' \n']) {
      expect(() => accepts(unset, sign(unset ?? '', body), body)).toThrow(/not set/);
      expect(() => accepts(unset, {}, body)).toThrow(/not set/);
    }
  });

  it.each(names)('refuses a missing, repeated or shortened %s', (name) => {
    const value = genuine[name];
    const values = [undefined, null, [], [value, value], `${value}, ${value}`, ','.repeat(1e5)];
    values.push(`${value}, other`, `other, ${value}`);
    for (let end = 0; end < value.length; end++) values.push(value.slice(0, end));
    expect(values.filter((other) => acceptsWith(name, other) !== false)).toEqual([]);
  });

  it('gives false for hostile headers, and never throws', () => {
    const words = ['t=', 'v0=', 'v1=', 'v1,', 'sha256=', ',', ' ', '=', '.', '\0', `${NOW}`];
    words.push('0'.repeat(64), `${'/'.repeat(43)}=`, ...Object.values(sign(oldSecret, body)));
    const piece = fc.oneof(fc.constantFrom(...words), fc.string({ unit: 'binary', maxLength: 3 }));
    const values = fc.array(piece).map((pieces) => pieces.join(''));
    const property = fc.property(fc.constantFrom(...names), values, (name, value) => {
      expect(acceptsWith(name, value)).toBe(value === genuine[name]);
    });
    fc.assert(property, seeded(300));
  });
});

describe.each([stripe, slack, standard])("$name's timestamp", ({ accepts, sign }) => {
  const acceptsAt = (time) => accepts(secret, sign(secret, body, time), body);

  it('may be five minutes off, either way', () => {
    const offsets = [-301, -300, 300, 301];
    expect(offsets.map((offset) => acceptsAt(NOW + offset))).toEqual([false, true, true, false]);
  });

  it('must be a whole number, even if it is signed', () => {
    const times = ['', 'NaN', 'Infinity', '9'.repeat(400), '18e8', `0x${NOW.toString(16)}`];
    times.push(`${NOW}.0`, `${NOW}x`, `+${NOW}`, `${NOW}000`);
    expect(times.filter(acceptsAt)).toEqual([]);
  });

  it('cannot be renewed', () => {
    const renewed = JSON.stringify(sign(secret, body, NOW - 1000)).replace(NOW - 1000, NOW);
    expect(accepts(secret, JSON.parse(renewed), body)).toBe(false);
  });
});

it('GitHub: no other notation of the right tag counts, as in its library', async () => {
  const [hex, base64] = ['hex', 'base64'].map((to) => tagOf(secret, '', body, to));
  const others = [hex, base64, `sha256:${hex}`, `sha256=${base64}`, `sha256=${hex.toUpperCase()}`];
  for (const header of others) {
    expect(github.accepts(secret, { 'x-hub-signature-256': header }, body), header).toBe(false);
    expect(await octokit.verify(secret, String(body), header)).toBe(false);
  }
});

it('Stripe: any v1 signature counts, and no other scheme, as in its library', () => {
  const [right, old] = [secret, oldSecret].map((key) => tagOf(key, `${NOW}.`, body));
  for (const [signatures, verdict] of [
    [`v1=${old},v1=${right},v0=${old}`, true],
    [`v1=${right},v1=${old},other=1`, true],
    [`v1=nonsense,v1=${right}`, true],
    [`v0=${right}`, false],
    [`\tv1=${right}`, false],
    [`v1=${old},v0=${right},v11=${right},xv1=${right}`, false],
    [`v1=sha256:${right}`, false],
    [`v1=${tagOf(decoded(secret), `${NOW}.`, body)}`, false],
  ]) {
    const header = `t=${NOW},${signatures}`;
    expect(stripe.accepts(secret, { 'stripe-signature': header }, body), header).toBe(verdict);
    expect(passes(() => Stripe.webhooks.constructEvent(body, header, secret))).toBe(verdict);
  }
});

it('Stripe: a second timestamp does not renew an old signature', () => {
  const old = stripe.sign(secret, body, NOW - 1000)['stripe-signature'];
  for (const header of [`${old},t=${NOW}`, `t=${NOW},${old}`]) {
    expect(stripe.accepts(secret, { 'stripe-signature': header }, body)).toBe(false);
  }
});

it('Standard Webhooks: any v1 signature counts, and no other scheme, as in its library', () => {
  const [right, old, undecoded] = [decoded(secret), decoded(oldSecret), secret].map((key) =>
    tagOf(key, `msg_1.${NOW}.`, body, 'base64'),
  );
  for (const [list, verdict] of [
    [`v1,${old} v1,${right}`, true],
    [`v1a,${old} v1,${right} v1,${old}`, true],
    [`v1a,${right}`, false],
    [`v1,${old} v2,${right} xv1,${right} ${right}`, false],
    [`v1,${undecoded}`, false],
  ]) {
    const headers = { ...standard.sign(secret, body), 'webhook-signature': list };
    expect(standard.accepts(secret, headers, body), list).toBe(verdict);
    expect(passes(() => new Webhook(secret).verify(body, headers))).toBe(verdict);
  }
});

it('Standard Webhooks: the start of a body cannot pass for a new timestamp', () => {
  const old = standard.sign(secret, `${NOW}.rest`, NOW - 1000);
  const moved = { ...old, 'webhook-id': `msg_1.${NOW - 1000}`, 'webhook-timestamp': `${NOW}` };
  expect(standard.accepts(secret, moved, Buffer.from('rest'))).toBe(false);
});

it.each([stripe, standard])('$name: whsec_ alone is no secret', ({ accepts, sign }) => {
  expect(() => accepts('whsec_', sign('whsec_', body), body)).toThrow(/not set/);
});

it.each(["verifyHmac('sha256', 'hunter2', 'body', tag)", "digestsEqual('sha256', right, tag)"])(
  '%s refuses a whole header, and names its recipe once',
  (call) => {
    const [hex, base64] = ['hex', 'base64'].map((to) => tagOf('hunter2', '', 'body', to));
    const others = ['', 'v0=', 'v1=', 'v1,', 'nonsense', '0'.repeat(64), `sha1=${hex}`];
    const headers = [`v1,${base64}`, `t=${NOW},v1=${hex}`, `v0=${hex}`];
    const tags = [...others, ...headers, ...headers, `v1=${hex}`];
    const { stdout } = runScript(`
      import { digestsEqual, verifyHmac } from 'hashwright';
      process.on('warning', ({ name, message }) => console.log(name, message));
      const right = '${hex}';
      console.log(${JSON.stringify(tags)}.some((tag) => ${call}));`);
    expect(stdout.trim().split('\n')).toEqual([
      'false',
      expect.stringMatching(/^HashwrightWarning .*'v1,…'.*recipes\.md#standard-webhooks$/),
      expect.stringMatching(/^HashwrightWarning .*'v1=…'.*recipes\.md#stripe$/),
      expect.stringMatching(/^HashwrightWarning .*'v0=…'.*recipes\.md#slack$/),
    ]);
    for (const text of [hex.slice(0, 8), base64.slice(0, 8), `${NOW}`, 'hunter2']) {
      expect(stdout).not.toContain(text);
    }
  },
);

function passes(verify) {
  try {
    verify();
    return true;
  } catch {
    return false;
  }
}
