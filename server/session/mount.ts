// Puts a session in front of an HTTP server: the guard, our endpoints, and the client in every page.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { type EndpointHost, serveEndpoint, upgradeEndpoint } from '../channels/endpoints.js';
import { checkHost, checkOrigin } from '../guard/origin.js';
import type { Auth } from '../guard/token.js';
import { intercept } from '../http/intercept.js';
import { type Page, refuseUpgrade, sendPage } from '../http/page.js';
import { acceptsHtml, isNavigation, isReadOnly } from '../http/request.js';
import { injectClient } from '../inject/response.js';
import { PREFIX } from '../protocol/wire.js';
import type { Tabs } from '../tabs/tabs.js';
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

export function mount({ tabs, shutdown }: Session, server: Server, mounting: Mounting): void {
  const [{ traffic }, { hub }] = [shutdown, tabs];
  const allowHosts = (mounting.allowHosts ?? []).map((name) => name.toLowerCase());
  const guardsAll = mounting.guard === 'all';
  const drainsAll = mounting.drain === 'all';
  const host: EndpointHost = {
    hub,
    quit: () => shutdown.close({ reason: 'quit' }),
    finish: (value) => shutdown.close({ reason: 'finished', value }),
  };

  function request(req: IncomingMessage, res: ServerResponse): boolean {
    const ours = isOurs(req);
    if (ours || drainsAll) {
      if (drainsAll) traffic.addSocket(req.socket);
      traffic.addRequest(req, res);
      if (shutdown.ending) {
        res.shouldKeepAlive = false;
        sendPage(res, STOPPING);
        return true;
      }
    } else if (!shutdown.ending && !isReadOnly(req)) {
      // The server stays, but the hooks must still come after a closing page's save.
      traffic.addRequest(req, res);
    }
    if (ours || guardsAll) {
      const verdict =
        checkHost(req, allowHosts) ??
        checkOrigin(req, allowHosts, false) ??
        (ours && mounting.handshake?.(req, res) ? 'answered' : mounting.auth?.admit(req, res));
      if (typeof verdict === 'object') sendPage(res, verdict);
      if (verdict) return true;
    }
    if (ours) serveEndpoint(host, req, res);
    else if (!shutdown.ending && mayBePage(req)) watchForPage(tabs, req, res);
    return ours;
  }

  /** Scripts that fetch a fragment of HTML get it as it is. On an app's own server, so do other programs. */
  function mayBePage(req: IncomingMessage): boolean {
    if (guardsAll) return acceptsHtml(req) || req.headers['sec-fetch-dest'] === undefined;
    return acceptsHtml(req) && !checkHost(req, allowHosts);
  }

  function upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const ours = isOurs(req);
    if (ours || drainsAll) traffic.addSocket(socket);
    if (!ours && !guardsAll) return false;
    // Node has taken its own error listener off by now.
    socket.on('error', () => socket.destroy());
    const refusal = shutdown.ending
      ? STOPPING
      : (checkHost(req, allowHosts) ?? checkOrigin(req, allowHosts, true) ?? mounting.auth?.check(req));
    if (refusal) refuseUpgrade(socket, refusal);
    else if (ours) upgradeEndpoint(hub, req, socket, head);
    return ours || refusal !== undefined;
  }

  const connection = (socket: Duplex): void => {
    if (drainsAll) traffic.addSocket(socket);
  };
  shutdown.onRelease(intercept(server, { connection, request, upgrade }));
}

function isOurs(req: IncomingMessage): boolean {
  return req.url?.startsWith(PREFIX) ?? false;
}

/** A tab that is loading a page is about to connect, so the app waits for it. */
function watchForPage(tabs: Tabs, req: IncomingMessage, res: ServerResponse): void {
  const report = isNavigation(req) ? tabs.expectPage('requested') : undefined;
  const gone = (): void => report?.('gone');
  res.once('close', gone);
  injectClient(req, res, () => {
    res.off('close', gone);
    report?.('sent');
  });
}
