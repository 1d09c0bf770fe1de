// Watches one response, and adds the client if it turns out to be a page.
import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { Transform } from 'node:stream';
import { PREFIX } from '../../base/protocol.js';
import { randomSecret } from '../../base/secrets.js';
import { acceptsHtml, isFromWorker } from '../request.js';
import { allowClient, isSandboxed } from './csp.js';
import { HtmlInjector } from './html.js';

type Callback = (error?: Error | null) => void;

interface Sink {
  write(chunk: Buffer, callback?: Callback): boolean;
  end(chunk: Buffer, callback?: Callback): void;
}

const HTML_TYPE = /^\s*(text\/html|application\/xhtml\+xml)/i;
/** With no Content-Type, browsers take a body that starts with one of these for HTML. */
const LOOKS_LIKE_HTML =
  /^\s*<(!doctype html|html|head|script|iframe|h1|div|table|a|style|title|b|body|br|p|!--)[ >]/i;
const DECODERS = new Map([
  ['gzip', 'createUnzip'],
  ['x-gzip', 'createUnzip'],
  ['deflate', 'createUnzip'],
  ['br', 'createBrotliDecompress'],
] as const);
/** These describe the bytes as they were before the client was added. */
const OUTDATED_HEADERS = [
  'content-length',
  'content-encoding',
  'etag',
  'last-modified',
  'accept-ranges',
  'expires',
];

export function injectClient(
  req: IncomingMessage,
  res: ServerResponse,
  onPage: (outcome: 'injected' | 'sandboxed') => void,
): void {
  const wholeOnly = !acceptsHtml(req) && isFromWorker(req);
  if (acceptsHtml(req) || (wholeOnly && /(\/[^./]*|\.html?)(\?|$)/.test(`${req.url}`))) {
    // A 304 would revive a copy that has no client, and compressing is wasted work on loopback.
    delete req.headers['if-none-match'];
    delete req.headers['if-modified-since'];
    req.headers['accept-encoding'] = 'identity';
  }
  const writeHead = res.writeHead.bind(res) as (status: number, message?: string) => ServerResponse;
  const write = res.write.bind(res) as (...args: unknown[]) => boolean;
  const end = res.end.bind(res) as (...args: unknown[]) => ServerResponse;
  let sink: Sink | 'untouched' | undefined;
  let ended = false;

  const choose = (body?: unknown): Sink | undefined => {
    const page = sink === undefined && isPage(res, body);
    if (page && isSandboxed(`${res.getHeader('content-security-policy') ?? ''}`)) {
      sink = 'untouched';
      onPage('sandboxed');
    } else if (page) sink = rewrite(res, { write, end }, wholeOnly, () => onPage('injected'));
    else if (page === false) sink ??= 'untouched';
    return sink === 'untouched' ? undefined : sink;
  };

  res.writeHead = (status: number, ...rest: unknown[]): ServerResponse => {
    res.statusCode = status;
    adoptHeaders(
      res,
      rest.find((argument) => typeof argument === 'object'),
    );
    choose();
    return typeof rest[0] === 'string' ? writeHead(status, rest[0]) : writeHead(status);
  };
  res.write = (...args: unknown[]): boolean => {
    const target = choose(args[0]);
    return target && !ended ? target.write(...normalise(args)) : write(...args);
  };
  res.end = (...args: unknown[]): ServerResponse => {
    const target = choose(args[0] ?? '');
    if (!target) return end(...args);
    if (!ended) target.end(...normalise(args));
    ended = true;
    return res;
  };
}

/** `undefined` while only the body can tell. */
function isPage(res: ServerResponse, body: unknown): boolean | undefined {
  const encoding = encodingOf(res);
  if ([204, 205, 206].includes(res.statusCode) || (res.statusCode >= 300 && res.statusCode < 400))
    return false;
  if (/^\s*attachment/i.test(`${res.getHeader('content-disposition')}`)) return false;
  const type = res.getHeader('content-type');
  if (type) return HTML_TYPE.test(`${type}`) && (encoding === 'identity' || DECODERS.has(encoding as 'br'));
  if (encoding !== 'identity' || (res.headersSent && res.hasHeader('content-length'))) return false;
  return body === undefined
    ? undefined
    : LOOKS_LIKE_HTML.test(normalise([body])[0].toString('latin1', 0, 256));
}

function rewrite(res: ServerResponse, raw: Sink, wholeOnly: boolean, onInjected: () => void): Sink {
  const decoder = DECODERS.get(encodingOf(res) as 'br');
  const nonce = res.headersSent ? '' : rewriteHeaders(res);
  const injector = new HtmlInjector(
    `<script src="${PREFIX}client.js"${nonce && ` nonce="${nonce}"`}></script>`,
    wholeOnly,
  );
  const inject = (chunk: Buffer, last: boolean): Buffer => {
    if (injector.done) return chunk;
    const bytes = injector.push(chunk, last);
    if (injector.done) onInjected();
    return bytes;
  };
  const plain: Sink = {
    write: (chunk, callback) => raw.write(inject(chunk, false), callback),
    end: (chunk, callback) => raw.end(inject(chunk, true), callback),
  };
  if (!decoder || res.req.method === 'HEAD') return plain;
  return decoding(res, process.getBuiltinModule('node:zlib')[decoder](), plain);
}

/** Returns the nonce that the tag needs, if any. */
function rewriteHeaders(res: ServerResponse): string {
  for (const name of OUTDATED_HEADERS) res.removeHeader(name);
  // Not `no-store`, which would keep the page out of the back/forward cache.
  if (!`${res.getHeader('cache-control')}`.includes('no-store')) res.setHeader('cache-control', 'no-cache');
  const policies = res.getHeader('content-security-policy');
  if (!policies) return '';
  const nonce = randomSecret();
  const widened = [policies].flat().map((policy) => allowClient(`${policy}`, nonce));
  res.setHeader('content-security-policy', widened);
  return widened.some((policy) => policy.includes(nonce)) ? nonce : '';
}

function decoding(res: ServerResponse, decoder: Transform, plain: Sink): Sink {
  decoder.on('data', (chunk: Buffer) => plain.write(chunk) || decoder.pause());
  decoder.on('drain', () => res.emit('drain'));
  decoder.on('end', () => plain.end(Buffer.alloc(0)));
  decoder.on('error', (error) => res.destroy(error));
  res.on('drain', () => decoder.resume());
  res.once('close', () => decoder.destroy());
  return {
    write: (chunk, callback) => decoder.write(chunk, callback),
    end: (chunk, callback) => {
      // Frameworks take `headersSent` to mean that a request has been answered.
      if (!res.headersSent) res.writeHead(res.statusCode);
      decoder.end(chunk, callback);
    },
  };
}

function encodingOf(res: ServerResponse): string {
  return `${res.getHeader('content-encoding') ?? 'identity'}`.trim().toLowerCase();
}

/** Moves `writeHead`'s headers, in any of their three shapes, to where they can be read and changed. */
function adoptHeaders(res: ServerResponse, headers: unknown): void {
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers ?? {}))
      res.setHeader(name, value as OutgoingHttpHeader);
    return;
  }
  const flat: string[] = Array.isArray(headers[0]) ? headers.flat() : headers;
  for (let i = 0; i < flat.length; i += 2) res.removeHeader(flat[i] as string);
  for (let i = 0; i < flat.length; i += 2) res.appendHeader(flat[i] as string, flat[i + 1] as string);
}

/** `write` and `end` take a chunk, an encoding and a callback, each optional. */
function normalise([chunk, ...rest]: unknown[]): [Buffer, Callback | undefined] {
  const callback = [chunk, ...rest].find((argument) => typeof argument === 'function') as
    | Callback
    | undefined;
  if (chunk instanceof Uint8Array)
    return [Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length), callback];
  const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
  return [Buffer.from(typeof chunk === 'string' ? chunk : '', encoding), callback];
}
