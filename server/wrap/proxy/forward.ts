// Carries one request to the fronted server, and its answer back. Heads are passed on as they came: the same names, in the
// same order, with the same bytes.
import type {
  Agent,
  ClientRequest,
  IncomingMessage,
  OutgoingHttpHeaders,
  OutgoingMessage,
  ServerResponse,
} from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, PassThrough, type Readable } from 'node:stream';
import { isReadOnly } from '../../http/request.js';
import { requestTo, type Target } from './target.js';

/** More than a leaving page can send. */
const BODY_BUFFER = 4 * 1024 * 1024;
/** For the news of a page's leaving to catch up with the abort that it caused. */
const DEPARTURE_WAIT = 250;
const REFUSALS = [400, 401, 403, 421];
/** Each describes one connection, and so is not passed on. Our own server has already answered an `Expect`. */
const HOP_BY_HOP = /^(connection|expect|keep-alive|proxy-connection|trailer|transfer-encoding|upgrade)$/;

export type Header = [name: string, value: string];

interface Forwarding {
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

/**
 * Carries a WebSocket's handshake. After that the connection is only bytes in both directions. `refused` takes the place of
 * a refusal, or of no answer at all.
 */
export function forwardUpgrade(
  req: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  how: Pick<Forwarding, 'target' | 'adapt'> & { refused: (() => void) | undefined },
): void {
  const headers = { ...requestHeadersOf(req), Connection: 'Upgrade', Upgrade: req.headers.upgrade };
  const upstream = requestTo(how.target, { method: req.method, path: req.url, headers });
  const writeHead = ({ statusCode, statusMessage }: IncomingMessage, kept: Header[]): void => {
    const lines = kept.map((header) => `${header[0]}: ${how.adapt(header)}\r\n`);
    socket.write(`HTTP/1.1 ${statusCode} ${statusMessage}\r\n${lines.join('')}\r\n`, 'latin1');
  };
  let isAnswered = false;
  const abandon = (): unknown => upstream.destroy();
  socket.once('close', abandon);

  upstream.once('upgrade', (answer: IncomingMessage, far: Socket, rest: Buffer) => {
    writeHead(answer, headersOf(answer));
    socket.write(rest);
    far
      .setNoDelay()
      .on('error', () => socket.destroy())
      .write(head);
    socket.off('close', abandon).once('close', () => far.destroySoon());
    socket.pipe(far).pipe(socket);
  });
  upstream.once('response', (answer: IncomingMessage) => {
    isAnswered = true;
    if (how.refused && REFUSALS.includes(answer.statusCode as number)) {
      answer.on('error', () => {}).destroy();
      return how.refused();
    }
    writeHead(answer, [
      ...headersOf(answer).filter(([name]) => isEndToEnd(name, answer)),
      ['Connection', 'close'],
    ]);
    answer.on('error', () => socket.destroy()).pipe(socket);
  });
  upstream.on('error', () => {
    if (isAnswered || socket.destroyed) return;
    if (how.refused) how.refused();
    else socket.destroy();
  });
  upstream.end();
}

function headersOf({ rawHeaders }: IncomingMessage): Header[] {
  const headers: Header[] = [];
  for (let at = 0; at < rawHeaders.length; at += 2)
    headers.push([`${rawHeaders[at]}`, `${rawHeaders[at + 1]}`]);
  return headers;
}

function isEndToEnd(name: string, { headers }: IncomingMessage): boolean {
  const lower = name.toLowerCase();
  // Where a careless sender gives both, the length does not count.
  return !HOP_BY_HOP.test(lower) && !(lower === 'content-length' && headers['transfer-encoding']);
}

/** A request's `headers`, which may have been changed, under the names that the browser gave them. */
function requestHeadersOf(req: IncomingMessage): OutgoingHttpHeaders {
  const names = new Map(headersOf(req).map(([name]) => [name.toLowerCase(), name]));
  const headers: OutgoingHttpHeaders = {};
  for (const name in req.headers)
    if (isEndToEnd(name, req)) headers[names.get(name) ?? name] = req.headers[name];
  return headers;
}

/** Once Node has noted a message's length, it decodes the bytes of a later `Content-Disposition` as UTF-8. */
function keepFileName(message: OutgoingMessage): void {
  if (message.hasHeader('content-disposition'))
    Object.defineProperty(message, '_contentLength', { get: () => null, set() {} });
}
