// Settings by path, from INFO, JSON or YAML, through translators.
import { decode, encode, PropertyTree, type Translator, translators } from 'hashwright/serial';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { yaml } from 'hashwright/serial/yaml';

const { number, string, tuple } = translators;
const pair = tuple(number, number);

const percentage: Translator<number> = {
  decode(stored) {
    const text = string.decode(stored);
    if (!text.endsWith('%')) throw new Error('expected a percentage such as 50%');
    return number.decode(text.slice(0, -1)) / 100;
  },
  encode: (fraction) => `${fraction * 100}%`,
};

const settings = decode(info, 'box { x "-1 1" fill 50% } tag a tag b');

for (const tree of [
  settings,
  new PropertyTree(decode(json, '{"box":{"x":[-1,1],"fill":"50%"},"tag":["a","b"]}')),
  new PropertyTree(decode(yaml, 'box: {x: -1 1, fill: 50%}\ntag: [a, b]')),
]) {
  const [low, high] = tree.get('box.x', pair);
  console.log(
    high - low,
    tree.get('box.fill', percentage),
    tree.get('box.depth', number, 7),
    tree.getAll('tag', string),
  );
}

settings.put('box.y', [0, 2.5], pair).put('box.fill', 0.25, percentage);
console.log(encode(info, settings, { pretty: false }).toString());
