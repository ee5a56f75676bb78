// What clients and workers tell each other besides jobs. Every such key expires by itself.
import type { Link } from './link.js';

export const HEARTBEAT_MS = 1000;
const PRESENT_FOR_MS = 5000;
const WITHDRAWN_FOR_MS = 60_000;

/** By Redis's clock, so that the machines' own need not agree. */
export async function serverTime({ redis }: Link): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
}

// BullMQ counts workers with CLIENT LIST, which many servers forbid, which spans all databases, and
// which goes on listing a worker that froze or whose machine lost power.
export async function announceWorker(link: Link, id: string): Promise<void> {
  const { redis } = link;
  const [key, now] = [link.key('workers'), await serverTime(link)];
  await Promise.all([
    redis.zadd(key, now + PRESENT_FOR_MS, id),
    redis.zremrangebyscore(key, '-inf', now),
    redis.pexpire(key, PRESENT_FOR_MS),
  ]);
}

export async function retireWorker(link: Link, id: string): Promise<void> {
  await link.redis.zrem(link.key('workers'), id);
}

export async function countWorkers(link: Link): Promise<number> {
  return link.redis.zcount(link.key('workers'), await serverTime(link), '+inf');
}

/** BullMQ removes no job that a worker holds, so the worker is asked to. */
export async function markWithdrawn(link: Link, jobId: string): Promise<void> {
  await link.redis.set(link.key(`withdrawn:${jobId}`), '', 'PX', WITHDRAWN_FOR_MS);
}

export async function isWithdrawn(link: Link, jobId: string): Promise<boolean> {
  return (await link.redis.exists(link.key(`withdrawn:${jobId}`))) === 1;
}
