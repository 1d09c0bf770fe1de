// Carries one request to the fronted server, and its answer back.
import type { Agent, ClientRequest, IncomingMessage, ServerResponse } from 'node:http';
import { PassThrough, type Readable } from 'node:stream';
import { isReadOnly } from '../../http/request.js';
import { type Header, headersOf, isEndToEnd, keepFileName, requestHeadersOf } from './heads.js';
import { requestTo, type Target } from './target.js';

/** More than a leaving page can send. */
const BODY_BUFFER = 4 * 1024 * 1024;
/** For the news of a page's leaving to catch up with the abort that it caused. */
const DEPARTURE_WAIT = 250;

export interface Forwarding {
  target: Target;
  /** From `bodyOf`. */
  body: Readable | undefined;
  /** Keeps connections for use again. */
  pool: Agent;
  /** Gives the value that the browser gets for one of the answer's headers. */
  adapt(header: Header): string;
  failed(error: Error): void;
  pageHasJustLeft(): boolean;
}

/** Node discards what is unread of a request when its browser goes, so the body is taken at once. */
export function bodyOf(req: IncomingMessage): Readable | undefined {
  const hasBody = req.headers['transfer-encoding'] !== undefined || Number(req.headers['content-length']) > 0;
  return hasBody ? req.pipe(new PassThrough({ highWaterMark: BODY_BUFFER })) : undefined;
}

/**
 * A kept connection may be dead since a restart, which shows only once it is used. So only a request that changes
 * nothing gets one, and is then sent again. Any other has a connection of its own, and is never sent twice.
 */
export function forward(
  req: IncomingMessage,
  res: ServerResponse,
  how: Forwarding,
  mayReuse: boolean = isReadOnly(req) && !how.body,
): void {
  const upstream = send(req, how, mayReuse);
  let answer: IncomingMessage | undefined;

  upstream.once('response', (message: IncomingMessage) => {
    answer = message;
    try {
      relay(message, res, how);
    } catch (error) {
      upstream.destroy();
      how.failed(error as Error);
    }
  });
  upstream.on('error', (error) => {
    if (answer || res.destroyed) return;
    if (upstream.reusedSocket) forward(req, res, how, false);
    else how.failed(error);
  });
  upstream.once('close', () => {
    // An early refusal leaves the rest of an upload unread.
    how.body?.unpipe().resume();
    // Ending an abandoned response tells shutdown that the work is over, and its status how that went.
    if (res.destroyed && !answer) res.statusCode = 502;
    if (res.destroyed) res.end();
  });

  // A change that is under way is left to finish, unless a page that is still there has cancelled its answer.
  const abandoned = (): void => {
    if (res.writableEnded) return;
    if (isReadOnly(req) || !req.complete) upstream.destroy();
    else if (answer) {
      readOn(answer, res);
      setTimeout(() => how.pageHasJustLeft() || upstream.destroy(), DEPARTURE_WAIT);
    }
  };
  if (res.destroyed) abandoned();
  else res.once('close', abandoned);
}

function send(req: IncomingMessage, { target, body, pool }: Forwarding, mayReuse: boolean): ClientRequest {
  const headers = requestHeadersOf(req);
  if (body && req.headers['transfer-encoding']) headers['Transfer-Encoding'] = 'chunked';
  const upstream = requestTo(target, { method: req.method, path: req.url, headers, agent: mayReuse && pool });
  keepFileName(upstream);
  return body ? body.pipe(upstream) : upstream.end();
}

function relay(answer: IncomingMessage, res: ServerResponse, how: Forwarding): void {
  // Its close says as much.
  answer.on('error', () => {});
  relayHead(answer, res, how);
  answer.pipe(res);
  if (res.destroyed) readOn(answer, res);
  // `flushHeaders` would write them as UTF-8.
  const flushHead = (): unknown => res.headersSent || res.writableEnded || res.write(Buffer.alloc(0));
  // A quiet stream would otherwise show no headers. One with no type waits for its first bytes, which may show a page.
  if (answer.headers['content-type'] && !answer.headers['content-length']) setImmediate(flushHead);
  answer.once('close', () => {
    if (answer.complete) return;
    flushHead();
    res.socket?.destroySoon();
  });
}

/** Not by `writeHead`, since a page's headers are still to be changed. */
function relayHead(answer: IncomingMessage, res: ServerResponse, { adapt }: Forwarding): void {
  res.statusCode = answer.statusCode as number;
  res.statusMessage = answer.statusMessage ?? '';
  res.sendDate = false;
  // The server's own word goes before a `--header`.
  for (const name of res.getHeaderNames()) if (name in answer.headers) res.removeHeader(name);
  for (const header of headersOf(answer))
    if (isEndToEnd(header[0], answer)) res.appendHeader(header[0], adapt(header));
  // Node would otherwise add one to an empty body.
  if (!res.hasHeader('content-length')) res.removeHeader('content-length');
  keepFileName(res);
}

/** The writes go nowhere, but show shutdown that the work goes on. */
function readOn(answer: IncomingMessage, res: ServerResponse): void {
  answer.unpipe(res);
  answer.on('data', (chunk) => res.write(chunk)).resume();
}
