import { addedMemory } from './processes.js';

const hashers = {
  ours: `const { hashStream } = await import('hashwright');
    const digestOf = (source) => hashStream('sha256', source);`,
  theirs: `async function digestOf(source) {
      const hash = createHash('sha256');
      for await (const piece of source) hash.update(piece);
      return hash.digest('hex');
    }`,
};

/**
 * MiB of peak memory that `count` streams take in `hashStream`, beyond what they take in
 * `createHash`. The sources are always ready, and none ends before all have given their pieces.
 */
export async function memoryOfStreams(count: number, pieces: number): Promise<number> {
  const work = `const piece = Buffer.alloc(65_521, 'piece');
    const whole = createHash('sha256');
    for (let i = 0; i < ${pieces}; i++) whole.update(piece);
    const expected = whole.digest('hex');
    let [waiting, endAll] = [0];
    const allWait = new Promise((resolve) => { endAll = resolve; });
    async function* source() {
      for (let i = 0; i < ${pieces}; i++) yield piece;
      if (++waiting === ${count}) endAll();
      await allWait;
    }
    const digests = await Promise.all(Array.from({ length: ${count} }, () => digestOf(source())));
    if (digests.some((digest) => digest !== expected)) throw new Error('a digest is wrong');`;
  const measure = (hasher: string): Promise<number> =>
    addedMemory(`import { createHash } from 'node:crypto'; ${hasher}`, work);
  const [ours, theirs] = await Promise.all([measure(hashers.ours), measure(hashers.theirs)]);
  return ours - theirs;
}
