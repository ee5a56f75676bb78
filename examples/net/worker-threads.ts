// Serves one port from several threads. Each binds it with reusePort, and Linux shares out the
// connections. A client sends its data and ends, and gets the SHA-256 and the thread's number.
//   node worker-threads.js [THREADS] [ADDRESS]      prints the address, and stops at SIGTERM
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { parentPort, threadId, Worker, workerData } from 'node:worker_threads';
import { hashStream } from 'hashwright';
import { type Connection, serve } from 'hashwright/net';

async function answer(connection: Connection): Promise<void> {
  await connection.write(`${await hashStream('sha256', connection)} ${threadId}\n`);
}

if (parentPort !== null) {
  const server = await serve(workerData, answer, { reusePort: true });
  parentPort.postMessage(server.address);
  await once(parentPort, 'message');
  await server.stop();
} else {
  const [threads = availableParallelism(), given = 'tcp://127.0.0.1:0'] = process.argv.slice(2);
  const workers: Worker[] = [];
  let address = given;
  // One after another, since the first tells the rest which port the system chose.
  while (workers.length < Number(threads)) {
    const worker = new Worker(new URL(import.meta.url), { workerData: address });
    [address] = await once(worker, 'message');
    workers.push(worker);
  }
  process.once('SIGTERM', () => {
    for (const worker of workers) worker.postMessage('stop');
  });
  console.log(address);
}
