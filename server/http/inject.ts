// The two responses that lasttab changes: a page gets the client's tag, and a service worker's script gets the
// lines that add that tag to the pages which the worker answers.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { randomSecret } from '../base/secrets.js';
import { HtmlInjector } from '../shared/html.js';
import { downloadMark } from '../shared/protocol.js';
import {
  ADDED_HEADER,
  isHtml,
  isSandboxed,
  isShown,
  LOOKS_LIKE_HTML,
  POLICY_HEADER,
  tagUnder,
} from '../shared/tag.js';
import { markupOf, PAGE_HEADERS, pageFor } from './page.js';
import { isNavigation, isOwnHost, isReadOnly, pathAndQueryOf, redirectOf } from './request.js';
import { canDecode, type Filter, rewriteResponse } from './rewrite.js';

/** The built lines for service workers, put here by the build. */
declare const WORKER_SCRIPT: string;

/** These describe the bytes as they were before the change. */
const OUTDATED_HEADERS = [
  'content-length',
  'content-encoding',
  'etag',
  'last-modified',
  'accept-ranges',
  'expires',
];

const headerOf = (res: ServerResponse, name: string): string => `${res.getHeader(name) ?? ''}`;

export function injectClient(
  req: IncomingMessage,
  res: ServerResponse,
  onPage: (outcome: 'injected' | 'sandboxed') => void = () => {},
): void {
  askForWholeBody(req);
  rewriteResponse(res, (start, isWhole) => {
    if (isEmptyError(res, isWhole && start?.length === 0)) return supplyPage(res, () => onPage('injected'));
    const page = isPage(res, start);
    if (page === undefined) return 'undecided';
    if (page && isSandboxed(headerOf(res, POLICY_HEADER))) onPage('sandboxed');
    else if (page) return addTag(res, () => onPage('injected'));
    return 'untouched';
  });
}

/** A further change to a page, ahead of the client's tag. */
export function filterPage(res: ServerResponse, filter: Filter): void {
  rewriteResponse(res, (start) => {
    const page = isPage(res, start);
    if (page === undefined) return 'undecided';
    if (!page) return 'untouched';
    if (!res.headersSent) dropOutdatedHeaders(res);
    return filter;
  });
}

export function extendWorker(req: IncomingMessage, res: ServerResponse): void {
  askForWholeBody(req);
  rewriteResponse(res, () => {
    if (res.statusCode !== 200 || !/script/i.test(headerOf(res, 'content-type')) || !canDecode(res))
      return 'untouched';
    dropOutdatedHeaders(res);
    // On a line of its own, since the script may end in a comment.
    return (chunk, last) =>
      last ? Buffer.concat([chunk, Buffer.from(`\n;(()=>{${WORKER_SCRIPT}})();\n`)]) : chunk;
  });
}

/** HTML that was read as data has no client, so the browser's cache must not show that copy as a page. */
export function keepApartInCache(res: ServerResponse): void {
  rewriteResponse(res, () => {
    if (isHtml(headerOf(res, 'content-type'))) res.appendHeader('vary', 'Sec-Fetch-Dest');
    return 'untouched';
  });
}

/** The mark is spent, or passed on to where a redirect leads. A copy in the cache could later be shown as a page. */
export function passAsDownload(req: IncomingMessage, res: ServerResponse): void {
  const spent = downloadMark(pathAndQueryOf(req), false);
  rewriteResponse(res, () => {
    const next = redirectOf(res);
    res.appendHeader('set-cookie', next && isOwnHost(req, next) ? [spent, downloadMark(next, true)] : spent);
    res.setHeader('cache-control', 'no-store');
    return 'untouched';
  });
}

/** A 304 would revive a copy that lacks the change, and compressing is wasted work on loopback. */
function askForWholeBody(req: IncomingMessage): void {
  req.headers['accept-encoding'] = 'identity';
  // On any other request these mean "do not overwrite".
  if (isReadOnly(req)) for (const name of ['if-none-match', 'if-modified-since']) delete req.headers[name];
}

/** `undefined` while only the start of the body can tell. */
function isPage(res: ServerResponse, start: Buffer | undefined): boolean | undefined {
  if (!isShown(res.statusCode, headerOf(res, 'content-disposition'))) return false;
  if (res.hasHeader('content-type')) return isHtml(headerOf(res, 'content-type')) && canDecode(res);
  if (!/^\s*(identity)?\s*$/i.test(headerOf(res, 'content-encoding'))) return false;
  if (res.headersSent && res.hasHeader('content-length')) return false;
  return start && LOOKS_LIKE_HTML.test(start.toString('latin1', 0, 256));
}

/** A browser would show a page of its own for this, in which no client runs. */
function isEmptyError(res: ServerResponse, endsEmpty: boolean): boolean {
  if (res.statusCode < 400 || !isNavigation(res.req) || res.hasHeader('content-encoding')) return false;
  return endsEmpty || (!res.headersSent && headerOf(res, 'content-length') === '0');
}

function supplyPage(res: ServerResponse, onInjected: () => void): Filter {
  // A head that is out by now names no type and no length, so the browser goes by the body.
  if (!res.headersSent) for (const [name, value] of Object.entries(PAGE_HEADERS)) res.setHeader(name, value);
  const tagged = addTag(res, onInjected);
  return (chunk, last) => (last ? tagged(Buffer.from(markupOf(pageFor(res.statusCode))), true) : chunk);
}

function addTag(res: ServerResponse, onInjected: () => void): Filter {
  const given = res.headersSent ? [] : [res.getHeader(POLICY_HEADER) ?? []].flat().map(String);
  const { tag, policies } = tagUnder(given, given.length > 0 ? randomSecret() : '');
  if (!res.headersSent) {
    dropOutdatedHeaders(res);
    res.setHeader(ADDED_HEADER, 'added');
    if (policies.length > 0) res.setHeader(POLICY_HEADER, policies);
  }
  const injector = new HtmlInjector(tag, headerOf(res, 'content-type'));
  return (chunk, last) => {
    if (injector.done) return chunk;
    const bytes = injector.push(chunk, last);
    if (injector.done) onInjected();
    return bytes;
  };
}

function dropOutdatedHeaders(res: ServerResponse): void {
  for (const name of OUTDATED_HEADERS) res.removeHeader(name);
  // Not `no-store`, which would keep a page out of the back/forward cache.
  if (!headerOf(res, 'cache-control').includes('no-store')) res.setHeader('cache-control', 'no-cache');
}
