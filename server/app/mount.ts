// Puts a session in front of an HTTP server: the guard, our endpoints, and the client in every page.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { type EndpointHost, sendClient, serveEndpoint, upgradeEndpoint } from '../channels/endpoints.js';
import { mayBeManifest } from '../channels/manifests.js';
import { checkHost, checkOrigin } from '../guard/origin.js';
import { explainRefusal } from '../guard/refusals.js';
import type { Auth } from '../guard/token.js';
import { intercept } from '../http/intercept.js';
import { type Page, refuseUpgrade, sendPage } from '../http/page.js';
import { acceptsHtml, isFromWorker, isNavigation, isReadOnly } from '../http/request.js';
import { PREFIX } from '../protocol/wire.js';
import { codespaceHosts } from '../remote/places.js';
import { watchForPage } from './arrivals.js';
import type { Session } from './session.js';

export interface Mounting {
  /** Whose requests are guarded, and whose are drained and cut at the end: everyone's, or only ours. */
  guard: 'all' | 'ours';
  drain: 'all' | 'ours';
  allowHosts?: readonly string[] | undefined;
  auth?: Auth | undefined;
  /** Answers a request that brings its own proof, ahead of the token. */
  handshake?(req: IncomingMessage, res: ServerResponse): boolean;
}

const STOPPING: Page = { status: 503, title: 'The app has stopped', text: 'Start it again to go on.' };

export function mount(session: Session, server: Server, mounting: Mounting): void {
  const { tabs, shutdown, events } = session;
  const { hub } = tabs;
  const { work, requests } = shutdown;
  const named = (mounting.allowHosts ?? []).map((name) => name.toLowerCase());
  const allowed = (req: IncomingMessage): string[] => [...named, ...codespaceHosts(req.socket.localPort)];
  const guardsAll = mounting.guard === 'all';
  const drainsAll = mounting.drain === 'all';
  const vouched = new WeakSet<IncomingMessage>();
  const host: EndpointHost = {
    hub,
    quit: () => shutdown.close({ reason: 'quit' }),
    finish: (value) => shutdown.close({ reason: 'finished', value }),
  };

  function request(req: IncomingMessage, res: ServerResponse): boolean {
    const ours = isOurs(req);
    if (drainsAll) shutdown.addSocket(req.socket);
    requests.count(res);
    // A new page would only be told that the app has stopped.
    const accepted = !shutdown.ending || (work.accepts && !isNavigation(req));
    if (!accepted && (ours || drainsAll)) {
      res.shouldKeepAlive = false;
      if (!(ours && mounting.handshake?.(req, res))) sendPage(res, STOPPING);
      return true;
    }
    // Where the server stays, the hooks must still come after a closing page's save.
    if (accepted && (ours || drainsAll || !isReadOnly(req))) requests.add(req, res);
    if ((ours || guardsAll) && !admits(req, res, ours)) return true;
    if (ours) serveEndpoint(host, req, res);
    else if (!shutdown.ending && mayBePage(req)) watchForPage(session, req, res);
    return ours;
  }

  /** Whatever it does not admit, it answers. */
  function admits(req: IncomingMessage, res: ServerResponse, ours: boolean): boolean {
    const stranger = checkHost(req, allowed(req)) ?? checkOrigin(req, allowed(req), false);
    if (stranger) {
      const message = ours ? undefined : explainRefusal(req);
      if (message) events.notifyOnce({ code: 'refused', message });
      sendPage(res, stranger);
      return false;
    }
    if (ours && mounting.handshake?.(req, res)) return false;
    const verdict = vouched.has(req) ? undefined : mounting.auth?.admit(req, res);
    if (typeof verdict === 'object') void withoutToken(req, res, verdict);
    return verdict === undefined;
  }

  /** Two things that a browser asks for with no valid cookie, and may have. */
  async function withoutToken(req: IncomingMessage, res: ServerResponse, refusal: Page): Promise<void> {
    // A cached page needs the client to swap its token. Without its boot, the script is public code.
    if (req.url === `${PREFIX}client.js` && req.headers['sec-fetch-site'] === 'same-origin')
      return sendClient(res);
    if (isOurs(req) || !mayBeManifest(req)) return sendPage(res, refusal);
    requests.forget(res);
    if (!(await hub.manifests.isLinked(`${req.url}`)) || res.destroyed) return sendPage(res, refusal);
    vouched.add(req);
    server.emit('request', req, res);
  }

  /** A page that fetches HTML gets it as it is. On an app's own server, so do other programs. */
  function mayBePage(req: IncomingMessage): boolean {
    const wanted = acceptsHtml(req) || isFromWorker(req);
    if (guardsAll) return wanted || req.headers['sec-fetch-dest'] === undefined;
    return wanted && !checkHost(req, allowed(req));
  }

  /** Some clients offer HTTP/2 on every request, and no WebSocket server wants that. */
  function declines(req: IncomingMessage, appListens: boolean): boolean {
    if (req.headers.upgrade === 'h2c' && (guardsAll || isOurs(req))) return true;
    return !appListens && !isOurs(req);
  }

  function upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const ours = isOurs(req);
    if (ours || drainsAll) shutdown.addSocket(socket);
    if (!ours && !guardsAll) return false;
    // Node has taken its own error listener off by now.
    socket.on('error', () => socket.destroy());
    const refusal =
      shutdown.ending && !(ours && work.accepts)
        ? STOPPING
        : (checkHost(req, allowed(req)) ?? checkOrigin(req, allowed(req), true) ?? mounting.auth?.check(req));
    if (refusal) refuseUpgrade(socket, refusal);
    else if (ours) upgradeEndpoint(hub, req, socket, head);
    return ours || refusal !== undefined;
  }

  const connection = (socket: Duplex): void => {
    if (drainsAll) shutdown.addSocket(socket);
  };
  shutdown.onRelease(intercept(server, { connection, request, upgrade, declines }));
}

function isOurs(req: IncomingMessage): boolean {
  return req.url?.startsWith(PREFIX) ?? false;
}
