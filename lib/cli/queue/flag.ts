import { messageOf } from '../../core/errors.js';
import { QUEUE_VARIABLE, toAddress } from '../../queue/address.js';
import { usageError } from '../command.js';

/** The URL that `--queue` stands for: itself, or for `env` and `env:NAME` a variable's value. */
export function queueFlag(text: string): string {
  const match = /^env(?::(\w+))?$/.exec(text);
  const variable = match?.[1] ?? QUEUE_VARIABLE;
  const url = match === null ? text : process.env[variable];
  if (!url) {
    throw usageError(
      match === null
        ? '--queue needs a redis:// URL'
        : `${variable} is not set; set it to a redis:// URL, or give one with --queue`,
    );
  }
  try {
    toAddress(url);
  } catch (error) {
    throw usageError(messageOf(error));
  }
  return url;
}
