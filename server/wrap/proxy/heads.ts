// Passes heads on as they came: the same names, in the same order, with the same bytes.
import type { IncomingMessage, OutgoingHttpHeaders, OutgoingMessage } from 'node:http';

export type Header = [name: string, value: string];

/** Each describes one connection, and so is not passed on. Our own server has already answered an `Expect`. */
const HOP_BY_HOP = new Set([
  'connection',
  'expect',
  'keep-alive',
  'proxy-connection',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

export function headersOf({ rawHeaders }: IncomingMessage): Header[] {
  const headers: Header[] = [];
  for (let at = 0; at < rawHeaders.length; at += 2)
    headers.push([`${rawHeaders[at]}`, `${rawHeaders[at + 1]}`]);
  return headers;
}

export function isEndToEnd(name: string, { headers }: IncomingMessage): boolean {
  const lower = name.toLowerCase();
  // Where a careless sender gives both, the length does not count.
  return !HOP_BY_HOP.has(lower) && !(lower === 'content-length' && headers['transfer-encoding']);
}

/** A request's `headers`, which may have been changed, under the names that the browser gave them. */
export function requestHeadersOf(req: IncomingMessage): OutgoingHttpHeaders {
  const names = new Map(headersOf(req).map(([name]) => [name.toLowerCase(), name]));
  const headers: OutgoingHttpHeaders = {};
  for (const name in req.headers)
    if (isEndToEnd(name, req)) headers[names.get(name) ?? name] = req.headers[name];
  return headers;
}

/** Once Node has noted a message's length, it decodes the bytes of a later `Content-Disposition` as UTF-8. */
export function keepFileName(message: OutgoingMessage): void {
  if (message.hasHeader('content-disposition'))
    Object.defineProperty(message, '_contentLength', { get: () => null, set() {} });
}
