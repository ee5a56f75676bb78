import { invalidValue } from '../../core/errors.js';
import { type Moment, resolveNow } from '../policy.js';

const DEFAULT_LIFETIME = '90d';
const SECONDS = { s: 1, h: 3600, d: 86_400, w: 7 * 86_400, y: 365 * 86_400 } as const;
// The lower bound catches a count of days or seconds that was passed as milliseconds since 1970.
const EARLIEST = Date.UTC(2000, 0);
const LATEST = Date.UTC(10_000, 0) - 1;

function toTime(expires: Moment, now: Date): number {
  const span = typeof expires === 'string' ? /^(\d{1,9})([shdwy])$/.exec(expires) : null;
  if (span !== null) {
    const seconds = Number(span[1]) * SECONDS[span[2] as keyof typeof SECONDS];
    return (Math.ceil(now.getTime() / 1000) + seconds) * 1000;
  }
  try {
    return resolveNow(expires).getTime();
  } catch {
    return Number.NaN;
  }
}

export function resolveExpiry(expires: Moment | undefined, now: Date): Date {
  const time = toTime(expires ?? DEFAULT_LIFETIME, now);
  if (time >= EARLIEST && time <= LATEST) return new Date(time);
  throw invalidValue(
    'expires must be a time from now, such as 12h, 30d or 1y, or a date in the years 2000 to ' +
      '9999, such as 2030-06-30T12:00:00Z',
  );
}
