// Carries one request to the fronted server, and its answer back.
import type { Agent, ClientRequest, IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { type Duplex, PassThrough, type Readable } from 'node:stream';
import { systemCode } from '../../base/errors.js';
import { isEventStream, isReadOnly } from '../../http/request.js';
import type { Pool } from './pool.js';
import { endpointOf, requestTo, type Target } from './target.js';

/** Each describes one connection, and so is not passed on. Our own server has already answered an `Expect`. */
const HOP_BY_HOP = new Set([
  'connection',
  'expect',
  'keep-alive',
  'proxy-connection',
  'transfer-encoding',
  'upgrade',
]);
/** More than a leaving page can send. */
const BODY_BUFFER = 4 * 1024 * 1024;
/** For the news of a page's leaving to catch up with the abort that it caused. */
const DEPARTURE_WAIT = 250;

export interface Forwarding {
  target: Target;
  pool: Pool;
  /** From `bodyOf`. */
  body: Readable | undefined;
  /** May change the answer's headers. */
  answered(answer: IncomingMessage): void;
  failed(error: Error): void;
  pageHasJustLeft(): boolean;
}

/** Node discards what is unread of a request when its browser goes, so the body is taken at once. */
export function bodyOf(req: IncomingMessage): Readable | undefined {
  const hasBody = req.headers['transfer-encoding'] !== undefined || Number(req.headers['content-length']) > 0;
  return hasBody ? req.pipe(new PassThrough({ highWaterMark: BODY_BUFFER })) : undefined;
}

export function forward(req: IncomingMessage, res: ServerResponse, how: Forwarding): void {
  // A connection may be dead since a restart, which shows only once it is used. A change must never go twice.
  const mayRepeat = isReadOnly(req) && !how.body;
  let upstream = attempt(mayRepeat && how.pool.for(how.target));
  let answer: IncomingMessage | undefined;

  function attempt(agent: Agent | false): ClientRequest {
    const request = send(req, how, agent);
    request.once('response', (message: IncomingMessage) => {
      answer = message;
      try {
        relay(message, res, how);
      } catch (error) {
        request.destroy();
        how.failed(error as Error);
      }
    });
    request.on('error', (error) => {
      if (answer || res.destroyed) return;
      if (request.reusedSocket && /^(ECONNRESET|EPIPE)$/.test(`${systemCode(error)}`))
        upstream = attempt(false);
      else how.failed(error);
    });
    request.once('close', () => {
      // An early refusal leaves the rest of an upload unread.
      how.body?.unpipe().resume();
      // Ending an abandoned response tells shutdown that the work is done.
      if (res.destroyed) res.end();
    });
    return request;
  }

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

function send(req: IncomingMessage, { target, body }: Forwarding, agent: Agent | false): ClientRequest {
  const headers = endToEnd(req.headers);
  if (body && !headers['content-length']) headers['transfer-encoding'] = 'chunked';
  const upstream = requestTo(target, { method: req.method, path: req.url, headers, agent });
  return body ? body.pipe(upstream) : upstream.end();
}

function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const kept: IncomingHttpHeaders = {};
  for (const name in headers) if (!HOP_BY_HOP.has(name)) kept[name] = headers[name];
  // Where a careless server sends both, the length does not count.
  if (headers['transfer-encoding']) delete kept['content-length'];
  return kept;
}

function relay(answer: IncomingMessage, res: ServerResponse, how: Forwarding): void {
  // Its close says as much.
  answer.on('error', () => {});
  how.answered(answer);
  // Not `writeHead`: the first bytes of an answer with no type may show that it is a page.
  Object.assign(res, { statusCode: answer.statusCode, statusMessage: answer.statusMessage });
  for (const [name, value] of Object.entries(endToEnd(answer.headers)))
    res.setHeader(name, value as string | string[]);
  // Most answers of a reload are these, and a pipe costs more than the rest of their passage.
  if (answer.statusCode === 304) {
    answer.resume();
    res.end();
    return;
  }
  answer.pipe(res);
  if (res.destroyed) readOn(answer, res);
  // A quiet stream would otherwise show no headers until its first event.
  else if (!answer.headers['content-length'] && isEventStream(res)) res.flushHeaders();
  answer.once('close', () => answer.complete || res.destroy());
}

/** The writes go nowhere, but show shutdown that the work goes on. */
function readOn(answer: IncomingMessage, res: ServerResponse): void {
  answer.unpipe(res);
  answer.on('data', (chunk) => res.write(chunk)).resume();
}

/** After its first request, an upgraded connection is only bytes in both directions. */
export function forwardUpgrade(req: IncomingMessage, socket: Duplex, head: Buffer, target: Target): void {
  const open = target.url.protocol === 'https:' ? process.getBuiltinModule('node:tls').connect : connect;
  const upstream = (open as typeof connect)(endpointOf(target)).setNoDelay();
  const lines = Object.entries(req.headers).map(([name, value]) => `${name}: ${value}\r\n`);
  upstream.write(`${req.method} ${req.url} HTTP/1.1\r\n${lines.join('')}\r\n`, 'latin1');
  upstream.write(head);
  upstream.on('error', () => socket.destroy());
  socket.once('close', () => upstream.destroySoon());
  socket.pipe(upstream).pipe(socket);
}
