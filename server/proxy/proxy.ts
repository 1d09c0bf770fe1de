// Passes requests on to the fronted server, so that they look as if they had gone there directly.
import type { ClientRequest, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { createProxyServer, type ProxyServerOptions } from 'httpxy';
import { isLoopback } from '../guard/origin.js';
import { withoutOurCookies, withoutToken } from '../guard/token.js';
import { type Page, refuseUpgrade, sendPage } from '../http/page.js';
import { hostOf, isEventStream, isReadOnly } from '../http/request.js';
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
  proxy.on('proxyRes', (upstream: IncomingMessage, _req: IncomingMessage, res: ServerResponse) => {
    const { headers } = upstream;
    delete headers.connection;
    if (headers.location) headers.location = localise(headers.location, current() as Target);
    // A quiet stream would otherwise show no headers until its first event.
    setImmediate(() => isEventStream(res) && !res.headersSent && res.flushHeaders());
  });

  server.on('request', (req, res) => {
    const fail = (): void => void (res.headersSent ? res.destroy() : sendPage(res, RETRYING));
    const target = current();
    if (target) proxy.web(req, res, prepare(req, target)).catch(fail);
    else fail();
  });
  server.on('upgrade', (req, socket, head) => {
    const target = current();
    if (target) proxy.ws(req, socket as Socket, prepare(req, target), head).catch(() => socket.destroy());
    else refuseUpgrade(socket, RETRYING);
  });
}

/** The guard has vouched for Origin, so it can be given the value that the app expects. */
function prepare(req: IncomingMessage, { url, address }: Target): ProxyServerOptions {
  const { headers } = req;
  const referer = URL.parse(headers.referer ?? '');
  if (referer && (referer.host === hostOf(req) || referer.origin === headers.origin)) {
    headers.referer = url.origin + referer.pathname + referer.search;
  }
  if (headers.origin) headers.origin = url.origin;
  headers.host = url.host;
  // An app that trusts these would compare Origin with them instead.
  for (const name of ['x-forwarded-host', 'x-forwarded-proto', 'x-forwarded-port']) delete headers[name];
  headers.cookie = withoutOurCookies(req);
  if (!headers.cookie) delete headers.cookie;
  req.url = withoutToken(req);
  // In parts, since the proxy would look up a URL's IPv6 address with its brackets on.
  return { target: { protocol: url.protocol, hostname: address, port: portOf(url) } };
}

/** Keeps a redirect to the app's own address on ours. */
function localise(location: string, { url }: Target): string {
  const to = URL.parse(location.replace(/^\/\//, `${url.protocol}//`));
  if (!to || portOf(to) !== portOf(url) || !(isLoopback(to.hostname) || to.hostname === '0.0.0.0'))
    return location;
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
