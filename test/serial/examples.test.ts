import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root } from '../support/needs.js';
import { run } from '../support/processes.js';

const outputs = {
  'fixed-point': ['134000000n', '{"to":"ada","amount":13400000000.00000001}'],
  'map-keys': ['https', '0', '[[443,"https"],[80,"http"]] http'],
  members: [
    'linux undefined 3',
    'weak unknown: name,channel,notes,retries',
    'weak missing: name,channel,retries',
    'strict unknown: refused at x',
    'strict missing: name,channel,retries',
    'exact unknown: refused at x',
    'exact missing: refused at notes',
    'required: refused at name',
    'enum: refused at channel',
  ],
  'private-fields': [
    '[{owner: Ada}, {owner: Grace, rate: 1.5}]',
    "Ada's account",
    "Grace's account at 1.5%",
  ],
  'property-tree': [
    ...Array(3).fill("2 0.5 7 [ 'a', 'b' ]"),
    'box { x "-1 1" fill 25% y "0 2.5" } tag a tag b',
  ],
  'tagged-union': ['square 9', 'box 10'],
};

it.each(readdirSync(join(root, 'examples/serial')).map((file) => file.replace('.ts', '')))(
  '%s',
  (name) => {
    const program = join(root, `.out/examples/serial/${name}.js`);
    const { stdout, stderr } = run(process.execPath, [program], { env: { FORCE_COLOR: '0' } });
    expect([stderr, ...stdout.trimEnd().split('\n')]).toEqual(['', ...outputs[name]]);
  },
);
