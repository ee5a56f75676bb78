// `fetch` decodes a body by its Content-Encoding, and has no standard option against that. Node's
// takes a dispatcher, which can hide the header from it, and Bun's takes `decompress`.

import { hostGlobal } from '../../../core/host.js';

/** Undici's callbacks for one request, in the forms from before and since its version 8. */
interface Handler {
  onHeaders?(status: number, raw: unknown[], ...rest: unknown[]): unknown;
  onResponseStart?(
    controller: { rawHeaders?: unknown } | undefined,
    status: number,
    headers: Record<string, unknown>,
    ...rest: unknown[]
  ): unknown;
}

export interface Dispatcher {
  dispatch(options: object, handler: object): boolean;
}

const NAME = 'content-encoding';

/** `raw` holds names and values in turn. */
function withoutEncoding(raw: unknown[]): unknown[] {
  return raw.filter((_, i) => String(raw[i - (i % 2)]).toLowerCase() !== NAME);
}

function hideEncoding(handler: Handler): void {
  const { onHeaders, onResponseStart } = handler;
  if (onHeaders) {
    handler.onHeaders = (status, raw, ...rest) =>
      onHeaders.call(handler, status, withoutEncoding(raw), ...rest);
  }
  if (onResponseStart) {
    handler.onResponseStart = (controller, status, { [NAME]: _, ...headers }, ...rest) => {
      if (Array.isArray(controller?.rawHeaders)) {
        controller.rawHeaders = withoutEncoding(controller.rawHeaders);
      }
      return onResponseStart.call(handler, controller, status, headers, ...rest);
    };
  }
}

/** The one that `fetch` would have used, which a program may have set to go through a proxy. */
function globalDispatcher({ onHeaders }: Handler): Dispatcher {
  return Reflect.get(hostGlobal(), Symbol.for(`undici.globalDispatcher.${onHeaders ? 1 : 2}`));
}

/** Options for `fetch` that leave the body as it was sent. */
export function undecodedOptions(dispatcher?: Dispatcher): object {
  const dispatch = (options: object, handler: Handler): boolean => {
    hideEncoding(handler);
    return (dispatcher ?? globalDispatcher(handler)).dispatch(options, handler);
  };
  return { dispatcher: { dispatch }, decompress: false };
}
