// Runs under Node, Bun or Deno. Each line of input is a request, and is answered with the back end's
// name and the last digest.
import { createInterface } from 'node:readline';
import { backend, hash, hashChunks, hashFile, hmac } from 'hashwright';

export interface Request {
  call: keyof typeof calls;
  algorithm: string;
  size: number;
  times: number;
  path?: string | undefined;
}

const data = Uint8Array.from({ length: 12 << 20 }, (_, i) => i % 251);

const calls = {
  hash: ({ algorithm }: Request, input: Uint8Array): string => hash(algorithm, input),
  hmac: ({ algorithm }: Request, input: Uint8Array): string => hmac(algorithm, 'key', input),
  hashChunks: ({ algorithm, size }: Request): string =>
    hashChunks(algorithm, data, size).toString('hex'),
  hashFile: ({ algorithm, path = '' }: Request): Promise<string> => hashFile(algorithm, path),
};

const { name } = backend();
for await (const line of createInterface({ input: process.stdin })) {
  const request: Request = JSON.parse(line);
  const [call, input] = [calls[request.call], data.subarray(0, request.size)];
  let result: string | Promise<string> = '';
  for (let i = 0; i < request.times; i++) result = call(request, input);
  console.log(name, await result);
}
