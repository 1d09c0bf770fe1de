// Passes requests on to the fronted server, so that they look as if they had gone there directly.
import type { IncomingHttpHeaders, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Session } from '../../app/session.js';
import { systemCode } from '../../base/errors.js';
import { isLoopback } from '../../http/guard/origin.js';
import { withoutOurCookies, withoutToken } from '../../http/guard/token.js';
import { type Page, refuseUpgrade, sendPage } from '../../http/page.js';
import { hostOf, isReadOnly } from '../../http/request.js';
import { bodyOf, type Forwarding, forward, forwardUpgrade } from './forward.js';
import { Addresses, browserHostOf } from './host-header.js';
import { Reads } from './reads.js';
import { portOf, type Target } from './target.js';

const RETRYING: Page = {
  status: 503,
  title: 'Waiting for the app',
  text: 'It is not answering, and may be restarting. This page tries again every second.',
  head: '<meta http-equiv="refresh" content="1">',
};

export interface Fronted {
  /** There is none until the command listens. */
  target(): Target | undefined;
  refused(): void;
  /** Called once for each kind of failure. */
  failed(message: string): void;
}

export function proxyTo(server: Server, { tabs, shutdown }: Session, fronted: Fronted): void {
  const [addresses, reads, reported] = [new Addresses(), new Reads(), new Set<string>()];
  const pageHasJustLeft = (): boolean => tabs.pageHasJustLeft;
  shutdown.onDrained(() => reads.close());

  function fail(res: ServerResponse, target: Target, error: Error): void {
    const cause = causeOf(error);
    if (!cause || systemCode(error) === 'ECONNRESET') fronted.refused();
    const message = `The app at ${target.url.host} ${cause}.`;
    if (cause && !reported.has(message) && !shutdown.ending) fronted.failed(message);
    reported.add(message);
    if (res.headersSent) return void res.destroy();
    for (const name of res.getHeaderNames()) res.removeHeader(name);
    res.statusMessage = '';
    // A server that drops a connection may only be restarting.
    const head = systemCode(error) === 'ECONNRESET' && isReadOnly(res.req) ? RETRYING.head : '';
    sendPage(
      res,
      cause
        ? { status: 502, title: 'The app’s answer could not be passed on', text: message, head }
        : RETRYING,
    );
  }

  server.on('request', async (req, res) => {
    const target = fronted.target();
    if (!target) return sendPage(res, RETRYING);
    const body = bodyOf(req);
    prepare(req, target, await addresses.hostFor(browserHostOf(req), target));
    const how: Forwarding = {
      target,
      body,
      answered: (headers) => adapt(headers, target, hostOf(req)),
      failed: (error) => fail(res, target, error),
      pageHasJustLeft,
    };
    if (isReadOnly(req) && !body) reads.forward(req, res, how, () => forward(req, res, how));
    else forward(req, res, how);
  });
  // A WebSocket builds no links, and cannot be tried out beforehand, so it gets the name that is sure to pass.
  server.on('upgrade', (req, socket, head) => {
    const target = fronted.target();
    if (!target) return refuseUpgrade(socket, RETRYING);
    prepare(req, target, target.url.host);
    forwardUpgrade(req, socket, head, target);
  });
}

/** Nothing, where the server is simply not there. */
function causeOf(error: Error): string | undefined {
  const code = `${systemCode(error)}`;
  if (code === 'ECONNREFUSED') return undefined;
  if (code === 'ECONNRESET')
    return 'closed the connection with no answer. See its output, and if it speaks https, say so with --target';
  if (code === 'HPE_HEADER_OVERFLOW')
    return 'sent more headers than a browser takes, which is 256 KB. Have it send fewer';
  if (code.startsWith('HPE_'))
    return `did not answer in HTTP (${error.message}). If that is not the page’s server, name the right one with --target`;
  return `gave no answer that can be passed on (${error.message.trim()}). Check that --target names the right scheme and port`;
}

/** The guard has checked Origin, so it can be given the value that agrees with Host. */
function prepare(req: IncomingMessage, { url }: Target, host: string): void {
  const { headers } = req;
  const origin = `${url.protocol}//${host}`;
  const referer = headers.referer?.startsWith(`${origin}/`) ? undefined : URL.parse(headers.referer ?? '');
  if (referer && (referer.host === browserHostOf(req) || referer.origin === headers.origin)) {
    headers.referer = origin + referer.pathname + referer.search;
  }
  if (headers.origin) headers.origin = origin;
  headers.host = host;
  // An app that trusts these would compare Origin with them instead.
  for (const name of ['x-forwarded-host', 'x-forwarded-proto', 'x-forwarded-port']) delete headers[name];
  headers.cookie = withoutOurCookies(req);
  if (!headers.cookie) delete headers.cookie;
  req.url = withoutToken(req);
}

function adapt(headers: IncomingHttpHeaders, target: Target, host: string): void {
  const { location, 'set-cookie': cookies } = headers;
  if (location) headers.location = localise(`${location}`, target, host);
  // A cookie for the server's own name would be refused under ours.
  if (cookies)
    headers['set-cookie'] = [cookies].flat().map((cookie) => cookie.replace(/;\s*domain=[^;]*/i, ''));
}

/** Keeps a redirect to the app on our address, and on the browser's scheme. */
function localise(location: string, { url }: Target, host: string): string {
  const to = URL.parse(location.replace(/^\/\//, `${url.protocol}//`));
  if (!to) return location;
  const own = portOf(to) === portOf(url) && (isLoopback(to.hostname) || to.hostname === '0.0.0.0');
  if (!own && to.host !== host) return location;
  return to.pathname.replace(/^\/+/, '/') + to.search + to.hash;
}
