// Carries one request to the fronted server, and its answer back.
import type { ClientRequest, IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { type Duplex, PassThrough, type Readable } from 'node:stream';
import { isReadOnly } from '../../http/request.js';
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
  /** From `bodyOf`. */
  body: Readable | undefined;
  /** May change the answer's headers. */
  answered(headers: IncomingHttpHeaders): void;
  failed(error: Error): void;
  pageHasJustLeft(): boolean;
}

interface Head {
  status: number;
  message: string | undefined;
  headers: IncomingHttpHeaders;
}

/** Node discards what is unread of a request when its browser goes, so the body is taken at once. */
export function bodyOf(req: IncomingMessage): Readable | undefined {
  const hasBody = req.headers['transfer-encoding'] !== undefined || Number(req.headers['content-length']) > 0;
  return hasBody ? req.pipe(new PassThrough({ highWaterMark: BODY_BUFFER })) : undefined;
}

/** On a connection of its own, which cannot have died since a restart. So nothing is ever sent twice from here. */
export function forward(req: IncomingMessage, res: ServerResponse, how: Forwarding): void {
  const upstream = send(req, how);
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
  upstream.on('error', (error) => answer || res.destroyed || how.failed(error));
  upstream.once('close', () => {
    // An early refusal leaves the rest of an upload unread.
    how.body?.unpipe().resume();
    // Ending an abandoned response tells shutdown that the work is done.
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

function send(req: IncomingMessage, { target, body }: Forwarding): ClientRequest {
  const headers = endToEnd(req.headers);
  if (body && !headers['content-length']) headers['transfer-encoding'] = 'chunked';
  const upstream = requestTo(target, { method: req.method, path: req.url, headers });
  return body ? body.pipe(upstream) : upstream.end();
}

export function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const kept: IncomingHttpHeaders = {};
  for (const name in headers) if (!HOP_BY_HOP.has(name)) kept[name] = headers[name];
  // Where a careless server sends both, the length does not count.
  if (headers['transfer-encoding']) delete kept['content-length'];
  return kept;
}

function relay(answer: IncomingMessage, res: ServerResponse, how: Forwarding): void {
  // Its close says as much.
  answer.on('error', () => {});
  relayHead(res, how, {
    status: answer.statusCode as number,
    message: answer.statusMessage,
    headers: answer.headers,
  });
  answer.pipe(res);
  if (res.destroyed) readOn(answer, res);
  answer.once('close', () => answer.complete || res.destroy());
}

export function relayHead(
  res: ServerResponse,
  how: Forwarding,
  { status, message = '', headers }: Head,
): void {
  const kept = endToEnd(headers);
  how.answered(kept);
  // Not `writeHead`: the first bytes of an answer with no type may show that it is a page.
  res.statusCode = status;
  res.statusMessage = message;
  for (const name in kept) res.setHeader(name, kept[name] as string | string[]);
  // A quiet stream would otherwise show no headers until its first event.
  if (kept['content-type']?.includes('text/event-stream')) res.flushHeaders();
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
