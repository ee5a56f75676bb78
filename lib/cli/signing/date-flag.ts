import { resolveNow } from '../../update/policy.js';
import { usageError } from '../command.js';

export function dateFlag(text: string | undefined): Date {
  try {
    return resolveNow(text);
  } catch {
    throw usageError('--now takes an ISO 8601 date, such as 2025-06-30T12:00:00Z');
  }
}
