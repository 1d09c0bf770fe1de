// Passes requests on to the fronted server, so that they look as if they had gone there directly.

import type { Agent, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Reporter } from '../../app/reporter.js';
import type { Session } from '../../app/session.js';
import { systemCode } from '../../base/errors.js';
import { onAbort } from '../../base/time.js';
import { type Page, refuseUpgrade, sendPage } from '../../http/page.js';
import { isReadOnly, wantsPage } from '../../http/request.js';
import { withoutOurCookies, withoutToken } from '../../http/token.js';
import { bodyOf, forward, forwardUpgrade } from './forward.js';
import { adapterFor, browserHostOf, localiseLinks } from './links.js';
import { clientFor, portOf, requestTo, type Target } from './target.js';

/** Put here by the build. */
declare const LINKS_SCRIPT: string;

const REFUSALS = [400, 403, 421];
/** A server that is this slow over an icon got past its check of the name. */
const PROBE_TIMEOUT = 2000;
const RETRYING: Page = {
  status: 503,
  title: 'Waiting for the app',
  text: 'It is not answering, and may be restarting. This page tries again every second.',
  head: '<meta http-equiv="refresh" content="1">',
};

interface Fronted {
  /** There is none until the command listens. */
  readonly target: Target | undefined;
  doubtTarget?(): void;
}

export function proxyTo(
  server: Server,
  { tabs, shutdown, endpoints }: Session,
  fronted: Fronted,
  reporter: Reporter,
): void {
  // For the links that a page makes later.
  endpoints.scripts.set(LINKS_SCRIPT, () => fronted.target && `${portOf(fronted.target.url)}`);
  const [reported, pools] = [new Set<string>(), new Map<string, Agent>()];
  const verdicts = new Map<string, Promise<boolean>>();
  const pageHasJustLeft = (): boolean => tabs.pageHasJustLeft;
  // A server that stops gracefully may wait for its idle connections.
  onAbort(shutdown.drained, () => {
    for (const pool of pools.values()) pool.destroy();
  });

  function poolFor(target: Target): Agent {
    const pool = pools.get(target.url.protocol) ?? new (clientFor(target).Agent)({ keepAlive: true });
    pools.set(target.url.protocol, pool);
    return pool;
  }

  /**
   * Which address the fronted server is told that it has, for pages and sockets alike. It builds its links from that, so
   * the browser's `host` is best, unless the server would refuse it.
   */
  async function hostFor(host: string, target: Target): Promise<string> {
    // An https server would build https links to our port, which speaks http.
    if (target.url.protocol === 'https:') return target.url.host;
    const key = `${host} ${target.url.port}`;
    if (!verdicts.has(key)) verdicts.set(key, accepts(target, host));
    // It may be restarting, or drop what it does not like: the next request asks again.
    return (await verdicts.get(key)?.catch(() => void verdicts.delete(key))) ? host : target.url.host;
  }

  function fail(res: ServerResponse, target: Target, error: Error): void {
    const cause = causeOf(error);
    if (!cause || systemCode(error) === 'ECONNRESET') fronted.doubtTarget?.();
    const message = `The app at ${target.url.host} ${cause}.`;
    if (cause && !reported.has(message) && !shutdown.ending) reporter.error(message);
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
    const { target } = fronted;
    if (!target) return sendPage(res, RETRYING);
    const body = bodyOf(req);
    const [browserHost, adapt] = [browserHostOf(req), adapterFor(req, target)];
    if (wantsPage(req)) localiseLinks(req, res, target);
    prepare(req, target, await hostFor(browserHost, target));
    const failed = (error: Error): void => fail(res, target, error);
    forward(req, res, { target, body, pool: poolFor(target), adapt, failed, pageHasJustLeft });
  });
  // A socket gets the same name as its page, since a server may name its cookies after it.
  server.on('upgrade', async (req, socket, head) => {
    const { target } = fronted;
    if (!target) return refuseUpgrade(socket, RETRYING);
    const adapt = adapterFor(req, target);
    const tryAs = (host: string): void => {
      prepare(req, target, host);
      // Some servers check the name only on a socket, where it cannot be tried out beforehand.
      const refused = host === target.url.host ? undefined : () => tryAs(target.url.host);
      forwardUpgrade(req, socket, head, { target, adapt, refused });
    };
    tryAs(await hostFor(browserHostOf(req), target));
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

/** Only a refusal that its own name does not get is about the name. */
async function accepts(target: Target, host: string): Promise<boolean> {
  const status = await probe(target, host);
  return !REFUSALS.includes(status) || status === (await probe(target, target.url.host));
}

/** Asks for what every browser asks for unbidden, so that nothing happens that would not anyway. */
function probe(target: Target, host: string): Promise<number> {
  return new Promise((resolve, reject) => {
    const headers = { host, origin: `http://${host}` };
    requestTo(target, { path: '/favicon.ico', headers, timeout: PROBE_TIMEOUT })
      .on('response', (res) => resolve(res.on('error', () => {}).resume().statusCode ?? 0))
      .on('socket', (socket) => socket.unref())
      .on('timeout', () => resolve(0))
      .on('error', reject)
      .end();
  });
}
