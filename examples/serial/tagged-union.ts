// A stream of messages of several kinds, told apart by a tag. Here the validator is valibot.
import { decodeStream, encodeStream } from 'hashwright/serial';
import { msgpack } from 'hashwright/serial/msgpack';
import * as v from 'valibot';

const Shape = v.variant('kind', [
  v.object({ kind: v.literal('square'), side: v.number() }),
  v.object({ kind: v.literal('box'), width: v.number(), height: v.number() }),
]);

const shapes: v.InferInput<typeof Shape>[] = [
  { kind: 'square', side: 3 },
  { kind: 'box', width: 2, height: 5 },
];

const chunks = encodeStream(msgpack, shapes, { schema: Shape });
for await (const shape of decodeStream(msgpack, chunks, { schema: Shape })) {
  console.log(shape.kind, shape.kind === 'square' ? shape.side ** 2 : shape.width * shape.height);
}
