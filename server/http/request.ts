// Reads a request: what it asks for, who sent it and why.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { attempt } from '../base/errors.js';
import { downloadCookie, PREFIX } from '../shared/protocol.js';

export function splitUrl(req: IncomingMessage): [path: string, query: string] {
  const url = req.url ?? '/';
  const mark = url.indexOf('?');
  return mark < 0 ? [url, ''] : [url.slice(0, mark), url.slice(mark + 1)];
}

export function queryOf(req: IncomingMessage): URLSearchParams {
  return new URLSearchParams(splitUrl(req)[1]);
}

/** Gives nothing for a path with a stray `%`. */
export function decodePath(path: string): string | undefined {
  return attempt(() => decodeURIComponent(path));
}

export function isOurs(req: IncomingMessage): boolean {
  return req.url?.startsWith(PREFIX) ?? false;
}

export function hostOf(req: IncomingMessage): string {
  return String(req.headers.host ?? req.headers[':authority'] ?? '').toLowerCase();
}

export function isReadOnly(req: IncomingMessage): boolean {
  return req.method === 'GET' || req.method === 'HEAD';
}

/** A prefetch or a prerender: nobody has asked to see it yet. */
export function isSpeculative({ headers }: IncomingMessage): boolean {
  return /prefetch|prerender|preview/.test(
    `${headers['sec-purpose']} ${headers.purpose} ${headers['x-moz']}`,
  );
}

export function acceptsHtml(req: IncomingMessage): boolean {
  return req.headers.accept?.includes('text/html') ?? false;
}

/** Whether the browser will show the answer as a document, in a tab or a frame. */
export function wantsPage(req: IncomingMessage): boolean {
  const { 'sec-fetch-dest': destination, 'upgrade-insecure-requests': navigates, accept } = req.headers;
  if (isMarkedDownload(req)) return false;
  if (/^(document|i?frame|embed|object)$/.test(`${destination}`)) return true;
  if (!acceptsHtml(req)) return false;
  // A navigation that a service worker passes on, and a page that is fetched ahead.
  if (destination) return destination === 'empty' && (navigates !== undefined || isSpeculative(req));
  // Browsers name no destination to an origin that is not secure, such as plain http to another machine. But only a
  // navigation has this other header.
  if (isFromBrowser(req)) return navigates !== undefined;
  // This is how jQuery asks for a fragment.
  return !accept?.includes('q=0.01');
}

export function wantsWorkerScript({ headers }: IncomingMessage): boolean {
  return headers['service-worker'] === 'script';
}

/** By its own account. */
export function isFromBrowser({ headers }: IncomingMessage): boolean {
  return headers['user-agent']?.startsWith('Mozilla/') ?? false;
}

/** A tab is loading this as its page. */
export function isNavigation(req: IncomingMessage): boolean {
  return req.headers['sec-fetch-dest'] === 'document' && !isSpeculative(req) && !isMarkedDownload(req);
}

/** The client has seen a click on a link that saves this address. */
export function isMarkedDownload(req: IncomingMessage): boolean {
  const { cookie = '' } = req.headers;
  return cookie.includes('__lasttab_download') && cookie.includes(`${downloadCookie(pathAndQueryOf(req))}=`);
}

export function pathAndQueryOf(req: IncomingMessage): Pick<URL, 'pathname' | 'search'> {
  const [pathname, query] = splitUrl(req);
  return { pathname, search: query && `?${query}` };
}

/**
 * Resolves with nothing for a body that is over the limit or cut short. It must listen at once, and so cannot wait for
 * a library to load: Node discards a request whose browser has quit, even a whole one that holds the page's last save.
 */
export function readBody(req: IncomingMessage, limit: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    req.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) chunks.push(chunk);
      else resolve(undefined);
    });
    req.on('end', () => resolve(Buffer.concat(chunks).toString()));
    req.on('close', () => resolve(undefined));
  });
}

/** A header of the response, or nothing. Those passed straight to `writeHead` show only in the serialised block. */
export function sentHeader(res: ServerResponse, name: string): string {
  const block = (res as { _header?: string })._header ?? '';
  return `${res.getHeader(name) ?? new RegExp(`^${name}: *(.*)$`, 'im').exec(block)?.[1] ?? ''}`;
}

export function isEventStream(res: ServerResponse): boolean {
  return `${sentHeader(res, 'content-type')} ${res.req.headers.accept?.split(',')[0]}`.includes(
    'text/event-stream',
  );
}

/** For people. It leaves out the query, which may be private. */
export function nameOfRequest(req: IncomingMessage): string {
  return `${req.method} ${splitUrl(req)[0]}`;
}

/** Where the answer sends the browser, if it does. */
export function redirectOf(res: ServerResponse): URL | null {
  const location = res.statusCode >= 300 && res.statusCode < 400 && sentHeader(res, 'location');
  return location ? URL.parse(location, `http://${hostOf(res.req)}${splitUrl(res.req)[0]}`) : null;
}

/** Whether this address leads back to the server that the request came to. */
export function isOwnHost(req: IncomingMessage, { host }: URL): boolean {
  return host === hostOf(req) || host === req.headers['x-forwarded-host'];
}
