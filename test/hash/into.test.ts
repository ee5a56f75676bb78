import { createHash as nodeHash, createHmac as nodeHmac } from 'node:crypto';
import { createHash, createHmac } from 'hashwright/crypto';
import { expect, it } from 'vitest';
import { bundle } from '../browser/bundle.js';
import { run } from '../support/processes.js';

it('digest({ into }) works in the browser entry', async () => {
  const { code } = await bundle(`import { Digest, Hmac } from 'hashwright';
    const into = new Uint8Array(32);
    const result = new Digest('md5').update('a').digest({ into });
    new Hmac('md5', 'key').update('a').digest({ into: new DataView(into.buffer, 16) });
    console.log(result.constructor.name, result.length, result.buffer === into.buffer, into.join());`);
  const expected = [nodeHash('md5'), nodeHmac('md5', 'key')].flatMap((hash) => [
    ...hash.update('a').digest(),
  ]);
  expect(run(process.execPath, ['--input-type=module'], { input: code })).toMatchObject({
    stdout: `Uint8Array 16 true ${expected}\n`,
    stderr: '',
  });
});

it("the drop-in does with { into } and with bytes what Node's digest does", () => {
  const outcome = (hash, wrap) => {
    const into = Buffer.alloc(16);
    try {
      return [hash.update('a').digest(wrap(into)), into];
    } catch (error) {
      return [error.code, into];
    }
  };
  for (const wrap of [(into) => ({ into }), (into) => into]) {
    expect(outcome(createHash('md5'), wrap)).toEqual(outcome(nodeHash('md5'), wrap));
    expect(outcome(createHmac('md5', 'k'), wrap)).toEqual(outcome(nodeHmac('md5', 'k'), wrap));
  }
});
