// Puts a session in front of an HTTP server: the guard, our endpoints, and the client in every page.

import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { onAbort } from '../base/time.js';
import { isGreeting, STOPPING_HEADER } from '../desktop/handshake.js';
import { extendWorker, injectClient, keepApartInCache, passAsDownload } from '../http/inject.js';
import { intercept } from '../http/intercept.js';
import { type Page, refuseUpgrade, sendPage } from '../http/page.js';
import {
  isMarkedDownload,
  isNavigation,
  isOurs,
  isOwnHost,
  isReadOnly,
  redirectOf,
  wantsPage,
  wantsWorkerScript,
} from '../http/request.js';
import { PREFIX } from '../shared/protocol.js';
import { type Access, Admission } from './admission.js';
import type { Session } from './session.js';

interface MountOptions extends Access {
  /** Whose requests are guarded, and whose are drained and cut at the end: everyone's, or only ours. */
  guard: 'all' | 'ours';
  drain: 'all' | 'ours';
}

const STOPPING: Page = { status: 503, title: 'The app has stopped', text: 'Start it again to go on.' };
const SANDBOXED =
  'A page cannot connect, as the “sandbox” of its Content-Security-Policy takes its origin or its scripts away. ' +
  'It counts as a tab that is away. Add allow-scripts and allow-same-origin to that directive.';

export function mount(session: Session, server: Server, options: MountOptions): void {
  const { shutdown, endpoints } = session;
  const { work, requests, saves } = shutdown;
  const admission = new Admission(session, server, options);
  const covers = (job: 'guard' | 'drain', req: IncomingMessage): boolean =>
    options[job] === 'all' || isOurs(req);
  // `server.close()` leaves spare, streaming and upgraded sockets open, so all are kept here, to be destroyed.
  const sockets = new Set<Duplex>();

  /** Every request comes this way. Each step that returns `true` has answered, and the app never sees that request. */
  function request(req: IncomingMessage, res: ServerResponse): boolean {
    if (refuseIfStopping(req, res)) return true;
    if (covers('guard', req) && !admission.admit(req, res)) return true;
    if (req.url === `${PREFIX}client.js` || req.url?.startsWith(`${PREFIX}boot`)) saves.pageStarts();
    if (!isReadOnly(req) && !isOurs(req)) saves.begun(req, res);
    if (isOurs(req)) endpoints.serve(req, res);
    // On an app's own server, the client would be refused under another name.
    else if (!shutdown.ending && admission.knowsHost(req)) addClient(session, req, res);
    return isOurs(req);
  }

  /** Whatever it lets through is work in flight. */
  function refuseIfStopping(req: IncomingMessage, res: ServerResponse): boolean {
    connection(req.socket);
    requests.count(res);
    // A new page, or a second launch, would only be told that the app has stopped.
    const isNew = isOurs(req) ? isGreeting(req) : isNavigation(req);
    if (!shutdown.ending || (work.accepts && !isNew)) {
      // Where the server stays, the hooks must still come after a closing page's save.
      if (covers('drain', req) || !isReadOnly(req)) requests.add(req, res);
      return false;
    }
    if (!covers('drain', req)) return false;
    res.shouldKeepAlive = false;
    sendPage(res.setHeader(STOPPING_HEADER, 'true'), STOPPING);
    return true;
  }

  function upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    connection(socket, covers('drain', req));
    if (!covers('guard', req)) return false;
    // Node has taken its own error listener off by now.
    socket.on('error', () => socket.destroy());
    const isTooLate = shutdown.ending && !(isOurs(req) && work.accepts);
    const refusal = isTooLate ? STOPPING : admission.refusalOfUpgrade(req);
    if (refusal) refuseUpgrade(socket, refusal);
    else if (isOurs(req)) endpoints.upgrade(req, socket, head);
    return isOurs(req) || refusal !== undefined;
  }

  /** Some clients offer HTTP/2 on every request, and no WebSocket server wants that. */
  function declines(req: IncomingMessage, appListens: boolean): boolean {
    return (req.headers.upgrade === 'h2c' && covers('guard', req)) || (!appListens && !isOurs(req));
  }

  function connection(socket: Duplex, isCutAtEnd = options.drain === 'all'): void {
    if (isCutAtEnd && !sockets.has(socket)) sockets.add(socket.once('close', () => sockets.delete(socket)));
  }

  onAbort(shutdown.released, intercept(server, { request, upgrade, declines, connection }));
  shutdown.lastSteps.push(async () => {
    for (const socket of sockets) socket.destroy();
  });
}

/** A document that the browser shows gets the client, and so does a service worker's. Nothing else is changed. */
function addClient(session: Session, req: IncomingMessage, res: ServerResponse): void {
  if (isMarkedDownload(req)) passAsDownload(req, res);
  else if (isNavigation(req)) watchForPage(session, req, res);
  else if (wantsPage(req)) injectClient(req, res);
  else if (wantsWorkerScript(req)) extendWorker(req, res);
  else if (req.method === 'GET' && req.headers['sec-fetch-dest'] === 'empty') keepApartInCache(res);
}

/** A tab that has asked for a page is about to connect, or to go where it cannot. Either way the app waits for it. */
function watchForPage({ tabs, events }: Session, req: IncomingMessage, res: ServerResponse): void {
  const id = tabs.expectPage('requested');
  const site = req.headers['sec-fetch-site'];
  if (site !== 'same-origin') tabs.dispatch({ type: 'came-back', certain: site !== 'none' });

  const leaveSight = (): void => {
    tabs.dispatch({ type: 'out-of-sight', id, key: `unseen-${id}` });
    tabs.browsers.met(`unseen-${id}`, req.socket);
  };
  const answeredWithNoPage = (): void => {
    tabs.dispatch({ type: 'answered', id, mayFail: !res.headersSent || res.statusCode >= 300 });
    const target = res.headersSent ? redirectOf(res) : null;
    if (target && isOwnHost(req, target)) tabs.dispatch({ type: 'arriving', id, stage: 'redirected' });
    else if (target && /^https?:$/.test(target.protocol)) leaveSight();
    else tabs.dispatch({ type: 'not-arriving', id });
  };
  res.once('close', answeredWithNoPage);
  injectClient(req, res, (outcome) => {
    res.off('close', answeredWithNoPage);
    tabs.dispatch({ type: 'answered', id, mayFail: false });
    if (outcome === 'injected') return tabs.dispatch({ type: 'arriving', id, stage: 'sent' });
    events.notifyOnce({ code: 'refused', message: SANDBOXED });
    leaveSight();
  });
}
