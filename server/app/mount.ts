// Puts a session in front of an HTTP server: the guard, our endpoints, and the client in every page.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { serveEndpoint, upgradeEndpoint } from '../channels/endpoints.js';
import { isGreeting, STOPPING_HEADER } from '../desktop/handshake.js';
import { extendWorker, injectClient, keepApartInCache, passAsDownload } from '../http/inject.js';
import { type Interceptor, intercept } from '../http/intercept.js';
import { type Page, refuseUpgrade, sendPage } from '../http/page.js';
import {
  isMarkedDownload,
  isNavigation,
  isOurs,
  isReadOnly,
  wantsPage,
  wantsWorkerScript,
} from '../http/request.js';
import { PREFIX } from '../shared/protocol.js';
import { type Access, Admission } from './admission.js';
import { watchForPage } from './arrivals.js';
import type { Session } from './session.js';

export interface MountOptions extends Access {
  /** Whose requests are guarded, and whose are drained and cut at the end: everyone's, or only ours. */
  guard: 'all' | 'ours';
  drain: 'all' | 'ours';
}

const STOPPING: Page = { status: 503, title: 'The app has stopped', text: 'Start it again to go on.' };

export function mount(session: Session, server: Server, options: MountOptions): void {
  session.shutdown.onRelease(intercept(server, new Router(session, server, options)));
}

/** Each step that returns `true` has answered, and the app never sees that request. */
class Router implements Interceptor {
  readonly #session: Session;
  readonly #options: MountOptions;
  readonly #admission: Admission;

  constructor(session: Session, server: Server, options: MountOptions) {
    this.#session = session;
    this.#options = options;
    this.#admission = new Admission(session, server, options);
  }

  /** A request's way. */
  request(req: IncomingMessage, res: ServerResponse): boolean {
    if (this.#refuseIfStopping(req, res)) return true;
    if (this.#covers('guard', req) && !this.#admission.admit(req, res)) return true;
    const { saves } = this.#session.shutdown;
    if (req.url === `${PREFIX}client.js` || req.url?.startsWith(`${PREFIX}boot`)) saves.pageStarts();
    if (!isReadOnly(req) && !isOurs(req)) saves.begun(req, res);
    if (isOurs(req)) serveEndpoint(this.#session.endpoints, req, res);
    else this.#addClient(req, res);
    return isOurs(req);
  }

  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    const { shutdown, hub } = this.#session;
    if (this.#covers('drain', req)) shutdown.addSocket(socket);
    if (!this.#covers('guard', req)) return false;
    // Node has taken its own error listener off by now.
    socket.on('error', () => socket.destroy());
    const isTooLate = shutdown.ending && !(isOurs(req) && shutdown.work.accepts);
    const refusal = isTooLate ? STOPPING : this.#admission.refusalOfUpgrade(req);
    if (refusal) refuseUpgrade(socket, refusal);
    else if (isOurs(req)) upgradeEndpoint(hub, req, socket, head);
    return isOurs(req) || refusal !== undefined;
  }

  /** Some clients offer HTTP/2 on every request, and no WebSocket server wants that. */
  declines(req: IncomingMessage, appListens: boolean): boolean {
    if (req.headers.upgrade === 'h2c' && this.#covers('guard', req)) return true;
    return !appListens && !isOurs(req);
  }

  readonly connection = (socket: Duplex): void => {
    if (this.#options.drain === 'all') this.#session.shutdown.addSocket(socket);
  };

  /** Whatever it lets through is work in flight. */
  #refuseIfStopping(req: IncomingMessage, res: ServerResponse): boolean {
    const { ending, work, requests } = this.#session.shutdown;
    this.connection(req.socket);
    requests.count(res);
    // A new page, or a second launch, would only be told that the app has stopped.
    const isNew = isOurs(req) ? isGreeting(req) : isNavigation(req);
    if (!ending || (work.accepts && !isNew)) {
      // Where the server stays, the hooks must still come after a closing page's save.
      if (this.#covers('drain', req) || !isReadOnly(req)) requests.add(req, res);
      return false;
    }
    if (!this.#covers('drain', req)) return false;
    res.shouldKeepAlive = false;
    sendPage(res.setHeader(STOPPING_HEADER, 'true'), STOPPING);
    return true;
  }

  /** A document that the browser shows gets the client, and so does a service worker's. Nothing else is changed. */
  #addClient(req: IncomingMessage, res: ServerResponse): void {
    // On an app's own server, the client would be refused under another name.
    if (this.#session.shutdown.ending || !this.#admission.knowsHost(req)) return;
    if (isMarkedDownload(req)) passAsDownload(req, res);
    else if (isNavigation(req)) watchForPage(this.#session, req, res);
    else if (wantsPage(req)) injectClient(req, res);
    else if (wantsWorkerScript(req)) extendWorker(req, res);
    else if (req.method === 'GET' && req.headers['sec-fetch-dest'] === 'empty') keepApartInCache(res);
  }

  #covers(job: 'guard' | 'drain', req: IncomingMessage): boolean {
    return this.#options[job] === 'all' || isOurs(req);
  }
}
