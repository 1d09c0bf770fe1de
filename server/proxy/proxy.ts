// Passes requests on to the fronted server, so that they look as if they had gone there directly.
import type { ClientRequest, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { createProxyServer, type ProxyServerOptions } from 'httpxy';
import { isLoopback } from '../guard/origin.js';
import { withoutOurCookies, withoutToken } from '../guard/token.js';
import { type Page, refuseUpgrade, sendPage } from '../http/page.js';
import { hostOf, isEventStream, isReadOnly } from '../http/request.js';
import { Addresses, browserHostOf } from './address.js';
import { portOf, type Target } from './target.js';

const RETRYING: Page = {
  status: 503,
  title: 'Waiting for the app',
  text: 'It is not answering, and may be restarting. This page tries again every second.',
  head: '<meta http-equiv="refresh" content="1">',
};

/** `current` has no target until the command listens. */
export function proxyTo(server: Server, current: () => Target | undefined): void {
  // No connection is reused, so none can be found dead after a restart. Local certificates are self-signed.
  const proxy = createProxyServer({ agent: false, secure: false, cookieDomainRewrite: '' });
  proxy.on('proxyReq', outliveTab);
  proxy.on('proxyRes', (upstream: IncomingMessage, req: IncomingMessage, res: ServerResponse) => {
    const { headers } = upstream;
    delete headers.connection;
    if (headers.location) headers.location = localise(headers.location, current() as Target, hostOf(req));
    // A quiet stream would otherwise show no headers until its first event.
    setImmediate(() => isEventStream(res) && !res.headersSent && res.flushHeaders());
  });

  const addresses = new Addresses();
  server.on('request', async (req, res) => {
    const fail = (): void => void (res.headersSent ? res.destroy() : sendPage(res, RETRYING));
    const target = current();
    if (!target) return fail();
    const host = await addresses.hostFor(browserHostOf(req), target);
    // Its tab may have gone meanwhile, and its body with it.
    if (res.destroyed) res.end();
    else proxy.web(req, res, prepare(req, target, host)).catch(fail);
  });
  // A WebSocket builds no links, and cannot be tried out beforehand, so it gets the name that is sure to pass.
  server.on('upgrade', (req, socket, head) => {
    const target = current();
    if (target)
      proxy
        .ws(req, socket as Socket, prepare(req, target, target.url.host), head)
        .catch(() => socket.destroy());
    else refuseUpgrade(socket, RETRYING);
  });
}

/** The guard has vouched for Origin, so it can be given the value that agrees with Host. */
function prepare(req: IncomingMessage, { url, address }: Target, host: string): ProxyServerOptions {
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
  // In parts, since the proxy would look up a URL's IPv6 address with its brackets on.
  return { target: { protocol: url.protocol, hostname: address, port: portOf(url) } };
}

/** Keeps a redirect to the app on our address, and on the browser's scheme. */
function localise(location: string, { url }: Target, host: string): string {
  const to = URL.parse(location.replace(/^\/\//, `${url.protocol}//`));
  if (!to) return location;
  const own = portOf(to) === portOf(url) && (isLoopback(to.hostname) || to.hostname === '0.0.0.0');
  if (!own && to.host !== host) return location;
  return to.pathname.replace(/^\/+/, '/') + to.search + to.hash;
}

/** The proxy aborts a request when its tab closes. A change that is under way is left to finish instead. */
function outliveTab(upstream: ClientRequest, req: IncomingMessage, res: ServerResponse): void {
  const destroy = upstream.destroy.bind(upstream);
  let answered = false;
  upstream.destroy = (error) =>
    !error && !answered && req.complete && !isReadOnly(req) ? upstream : destroy(error);
  upstream.once('response', () => {
    answered = true;
    if (res.destroyed) destroy();
  });
  // Ending the abandoned response tells shutdown that the work is done.
  upstream.once('close', () => res.destroyed && res.end());
}
