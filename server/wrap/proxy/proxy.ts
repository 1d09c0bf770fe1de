// Passes requests on to the fronted server, so that they look as if they had gone there directly.
import type { IncomingMessage, Server } from 'node:http';
import { isLoopback } from '../../http/guard/origin.js';
import { withoutOurCookies, withoutToken } from '../../http/guard/token.js';
import { type Page, refuseUpgrade, sendPage } from '../../http/page.js';
import { hostOf } from '../../http/request.js';
import { bodyOf, forward, forwardUpgrade } from './forward.js';
import { Addresses, browserHostOf } from './host-header.js';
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
  pageHasJustLeft(): boolean;
}

export function proxyTo(server: Server, fronted: Fronted): void {
  const addresses = new Addresses();
  server.on('request', async (req, res) => {
    const failed = (): void => void (res.headersSent ? res.destroy() : sendPage(res, RETRYING));
    const target = fronted.target();
    if (!target) return failed();
    const body = bodyOf(req);
    prepare(req, target, await addresses.hostFor(browserHostOf(req), target));
    const answered = ({ headers }: IncomingMessage): void => {
      if (headers.location) headers.location = localise(headers.location, target, hostOf(req));
      // A cookie for the server's own name would be refused under ours.
      if (headers['set-cookie'])
        headers['set-cookie'] = headers['set-cookie'].map((cookie) =>
          cookie.replace(/;\s*domain=[^;]*/i, ''),
        );
    };
    forward(req, res, { target, body, answered, failed, pageHasJustLeft: fronted.pageHasJustLeft });
  });
  // A WebSocket builds no links, and cannot be tried out beforehand, so it gets the name that is sure to pass.
  server.on('upgrade', (req, socket, head) => {
    const target = fronted.target();
    if (!target) return refuseUpgrade(socket, RETRYING);
    prepare(req, target, target.url.host);
    forwardUpgrade(req, socket, head, target);
  });
}

/** The guard has checked Origin, so it can be given the value that agrees with Host. */
function prepare(req: IncomingMessage, { url }: Target, host: string): void {
  const { headers } = req;
  const origin = `${url.protocol}//${host}`;
  const referer = URL.parse(headers.referer ?? '');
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

/** Keeps a redirect to the app on our address, and on the browser's scheme. */
function localise(location: string, { url }: Target, host: string): string {
  const to = URL.parse(location.replace(/^\/\//, `${url.protocol}//`));
  if (!to) return location;
  const own = portOf(to) === portOf(url) && (isLoopback(to.hostname) || to.hostname === '0.0.0.0');
  if (!own && to.host !== host) return location;
  return to.pathname.replace(/^\/+/, '/') + to.search + to.hash;
}
