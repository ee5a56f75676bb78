// One request to a source, with a limit on silence.

import { onAbort, throwIfAborted } from '../../../core/abort.js';
import { clearTimeout, setTimeout } from '../../../core/timers.js';
import { HttpRequest } from './http.js';
import type { Guard, Reply } from './reply.js';
import { TransientError } from './retry.js';
import { type Source, urlOf } from './source.js';

/** Asks for one of the release's files. Whatever `use` leaves unread is dropped. */
export async function request<T>(
  source: Source,
  path: string,
  ownHeaders: Record<string, string>,
  use: (reply: Reply) => Promise<T>,
): Promise<T> {
  const { signal, stallTimeout, directory } = source;
  throwIfAborted(signal);
  let interrupt: (reason: unknown) => void = () => {};
  const guard: Guard = (step) =>
    new Promise((resolve, reject) => {
      throwIfAborted(signal);
      interrupt = reject;
      timer.refresh();
      step().then(resolve, reject);
    });
  const exchange =
    directory?.request(path, guard) ?? new HttpRequest(source, urlOf(source, path), guard);
  const timer = setTimeout(() => {
    const problem = `${exchange.route} ${directory ? 'gave' : 'sent'} nothing for ${stallTimeout} ms`;
    interrupt(new TransientError('TIMEOUT', problem));
  }, stallTimeout);
  // A step is failed from here, since an aborted `fetch` does not always settle its reads.
  const stopWatching = onAbort(signal, () => interrupt(signal?.reason));
  try {
    return await use(await exchange.send(ownHeaders));
  } finally {
    clearTimeout(timer);
    stopWatching();
    exchange.close();
  }
}
