// Reads, which are nearly all of a reload, reuse their connections. They go by undici, since Node's own client
// takes more of the processor than all the rest of the proxy.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { Agent, type Dispatcher } from 'undici';
import { MAX_HEADER_BYTES, nameOf } from '../../http/listen.js';
import { endToEnd, type Forwarding, relayHead } from './forward.js';
import { portOf } from './target.js';

export class Reads {
  // The browser decides how long to wait. Local certificates are self-signed.
  readonly #agent = new Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    maxHeaderSize: MAX_HEADER_BYTES,
    connect: { rejectUnauthorized: false },
  });
  /** Servers that have answered in a way that only a lenient parser takes. */
  readonly #careless = new Set<string>();

  /**
   * `otherwise` is called if no answer comes this way. A connection may be dead since a restart, which shows only
   * once it is used, and so only a request that changes nothing may be sent here.
   */
  forward(req: IncomingMessage, res: ServerResponse, how: Forwarding, otherwise: () => void): void {
    const { url, address } = how.target;
    const origin = `${url.protocol}//${nameOf(address)}:${portOf(url)}`;
    const unanswered = (error: Error): void => {
      if (error.name === 'HTTPParserError') this.#careless.add(origin);
      otherwise();
    };
    const request = {
      origin,
      method: `${req.method}`,
      path: `${req.url}`,
      headers: endToEnd(req.headers),
      blocking: false,
    };
    if (this.#careless.has(origin)) otherwise();
    else this.#agent.dispatch(request, handlerFor(res, how, unanswered));
  }

  /** A server that stops gracefully may wait for its idle connections. */
  close(): Promise<void> {
    return this.#agent.destroy();
  }
}

function handlerFor(
  res: ServerResponse,
  how: Forwarding,
  unanswered: (error: Error) => void,
): Dispatcher.DispatchHandler {
  let isAnswered = false;
  return {
    onRequestStart(upstream) {
      const abandon = (): unknown => res.writableEnded || upstream.abort(new Error('The browser has gone.'));
      if (res.destroyed) abandon();
      else res.once('close', abandon);
    },
    onResponseStart(_upstream, status, headers, message) {
      // An early hint is not the answer.
      if (status < 200) return;
      relayHead(res, how, { status, message, headers: headers as IncomingHttpHeaders });
      isAnswered = true;
    },
    onResponseData(upstream, chunk) {
      if (res.write(chunk)) return;
      upstream.pause();
      res.once('drain', () => upstream.resume());
    },
    onResponseEnd: () => void res.end(),
    onResponseError(_upstream, error) {
      // Ending an abandoned response tells shutdown that the work is done.
      if (res.destroyed) res.end();
      else if (isAnswered) res.destroy();
      else unanswered(error);
    },
  };
}
