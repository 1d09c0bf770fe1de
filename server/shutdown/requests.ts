// Which requests are work in flight.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { Countdown } from '../base/time.js';
import { isEventStream, isReadOnly, nameOfRequest, sentHeader } from '../http/request.js';
import type { Saves } from './saves.js';
import type { Job } from './work.js';

/** For what may be real work, or may never end: a long poll that nobody awaits, or a stream of unknown length. */
const DOUBTFUL_WAIT = 2000;
/** A browser opens this many connections to a host, and queues its further requests. */
const BROWSER_CONNECTIONS = 6;
/** For a queued request to arrive, once a connection is free. */
const QUEUE_WAIT = 500;
const ENDLESS_TYPE = /^\s*(multipart\/x-mixed-replace|audio\/|video\/)/i;

interface Exchange {
  /** Its page made it before the app's end began, though the browser may have queued it until later. */
  isEarly: boolean;
  /** When its tab left it, or its handler last wrote, whichever was later. */
  activeAt: number;
  /** Closing a tab aborts its requests, but their handlers run on. */
  abandoned: boolean;
  /** The handler listens for that, and so may stop without ending its response. */
  mayStop: boolean;
  /** The stream that is piped to the response, if one is. */
  source?: Readable;
}

export class Requests {
  readonly #exchanges = new Map<ServerResponse, Exchange>();
  readonly #drainTimeout: number;
  readonly #saves: Saves;
  #open = 0;
  /** When the browser last had no connection to spare, and the wait for what it had queued then. */
  #fullAt = -Infinity;
  #queue: Countdown | undefined;
  #endedAt: number | undefined;

  constructor(drainTimeout: number, saves: Saves) {
    this.#saves = saves;
    this.#drainTimeout = drainTimeout;
  }

  /** Every response takes one of the browser's connections, whether or not it is work of ours. */
  count(res: ServerResponse): void {
    this.#open++;
    res.once('close', () => {
      if (this.#open-- < BROWSER_CONNECTIONS) return;
      this.#fullAt = performance.now();
      this.#queue = new Countdown(QUEUE_WAIT);
    });
  }

  add(req: IncomingMessage, res: ServerResponse): void {
    const exchange = {
      isEarly: this.#endedAt === undefined || Boolean(this.#queue?.running),
      activeAt: performance.now(),
      abandoned: false,
      mayStop: false,
    };
    this.#exchanges.set(res, exchange);
    if (!isReadOnly(req)) this.#followWrites(res, exchange);
    res.once('close', () => {
      if (!res.writableEnded) this.#saves.abandoned(res);
      if (res.writableEnded || !req.complete) return this.forget(res);
      Object.assign(exchange, {
        abandoned: true,
        activeAt: performance.now(),
        mayStop: listensForAbort(res),
      });
      this.#forgetFinished();
    });
  }

  /** It is over, or has not been let in. */
  forget(res: ServerResponse): void {
    this.#saves.ended(res, this.#exchanges.get(res)?.abandoned ?? false);
    this.#exchanges.delete(res);
  }

  beginDrain(): void {
    this.#endedAt = performance.now();
    if (this.#endedAt - this.#fullAt > QUEUE_WAIT) this.#queue = undefined;
  }

  jobs(): Job[] {
    this.#forgetFinished();
    const jobs = [...this.#exchanges]
      .filter(([res, exchange]) => this.#isWork(res, exchange))
      .map(([{ req }, { isEarly }]): Job => ({ name: nameOfRequest(req), kind: 'work', isEarly }));
    const kind = jobs.length > 0 ? 'expected' : 'work';
    return this.#queue?.running
      ? [...jobs, { name: 'the browser’s queued requests', kind, isEarly: true }]
      : jobs;
  }

  /** A response with no socket raises no event when it is ended, so we look. */
  #forgetFinished(): void {
    for (const [res, exchange] of this.#exchanges)
      if (exchange.abandoned && (res.writableEnded || !this.#isWork(res, exchange))) this.forget(res);
  }

  #isWork(res: ServerResponse, exchange: Exchange): boolean {
    const { abandoned, activeAt } = exchange;
    const now = performance.now();
    if (!isReadOnly(res.req)) return now - activeAt < this.#silenceAllowed(res, exchange);
    if (isEventStream(res)) return false;
    if (abandoned) {
      // A page, script or image that nobody will see is no work worth waiting for.
      const isFetch = (res.req.headers['sec-fetch-dest'] ?? 'empty') === 'empty';
      return isFetch && !res.headersSent && now - activeAt < DOUBTFUL_WAIT;
    }
    if (!res.headersSent || res.writableEnded || isDownload(res)) return true;
    if (ENDLESS_TYPE.test(sentHeader(res, 'content-type'))) return false;
    return sentHeader(res, 'content-length') !== '' || now - (this.#endedAt ?? now) < DOUBTFUL_WAIT;
  }

  /** A change is work until its handler ends it. Only a handler that may have stopped is judged by its silence. */
  #silenceAllowed(res: ServerResponse, { abandoned, mayStop, source }: Exchange): number {
    // A pipe ends no response that was abandoned, so its source must tell.
    if (abandoned && source?.destroyed) return 0;
    if (!res.headersSent) return Infinity;
    // A subscription, and not a report of progress.
    if (isEventStream(res) && (abandoned ? mayStop : listensForAbort(res, 2))) return DOUBTFUL_WAIT;
    // Just short of the deadline, since nothing shows that it has not stopped.
    return mayStop && !source?.readableFlowing ? Math.max(this.#drainTimeout - QUEUE_WAIT, 0) : Infinity;
  }

  #followWrites(res: ServerResponse, exchange: Exchange): void {
    const write = res.write.bind(res) as (...args: unknown[]) => boolean;
    res.write = (...args: unknown[]): boolean => {
      exchange.activeAt = performance.now();
      return write(...args);
    };
    res.once('pipe', (source: Readable) => {
      exchange.source = source;
    });
  }
}

/** `ours` is how many of the listeners are lasttab's own. */
function listensForAbort(res: ServerResponse, ours = 0): boolean {
  const { req } = res;
  return res.listenerCount('close') > ours || (!req.readableEnded && req.listenerCount('close') > 0);
}

function isDownload(res: ServerResponse): boolean {
  if (/^\s*attachment/i.test(sentHeader(res, 'content-disposition'))) return true;
  const isShown = /^\s*(text\/(html|plain)|multipart\/|audio\/|video\/|$)|json/i.test(
    sentHeader(res, 'content-type'),
  );
  return res.req.headers['sec-fetch-dest'] === 'document' && !isShown;
}
