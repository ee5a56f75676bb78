// Uploads files with their Content-Digest, over at most four kept-alive connections.
//   node pooled-client.js URL FILE...
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { hashFiles } from 'hashwright';
import { Pool } from 'undici';

const CONNECTIONS = 4;

const [url, ...paths] = process.argv.slice(2);
if (url === undefined) throw new Error('usage: pooled-client.js URL FILE...');

const pool = new Pool(url, { connections: CONNECTIONS });
const hashed = hashFiles('sha256', paths, { output: 'base64' })[Symbol.asyncIterator]();

// Each uploader takes the next hashed file, so only a few files are open at a time.
async function uploader(): Promise<void> {
  for (let next = await hashed.next(); !next.done; next = await hashed.next()) {
    const { path, size, digest } = next.value;
    const { statusCode, body } = await pool.request({
      method: 'PUT',
      path: `/${encodeURIComponent(basename(path))}`,
      headers: { 'content-digest': `sha-256=:${digest}:`, 'content-length': String(size) },
      body: createReadStream(path),
    });
    await body.dump();
    console.log(statusCode, JSON.stringify(path));
    if (statusCode !== 201) process.exitCode = 1;
  }
}

await Promise.all(Array.from({ length: CONNECTIONS }, uploader));
await pool.close();
