// Who gets in: Host and Origin first, then the token and whose connection it is. The checks themselves are in http/.

import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { codespaceHosts, isShutInContainer } from '../base/environment.js';
import { isSameSecret, randomSecret } from '../base/secrets.js';
import type { Visitor } from '../base/types.js';
import { isGreeting } from '../desktop/handshake.js';
import { checkHost, checkOrigin, explainRefusal, withoutPort } from '../http/origin.js';
import { type Page, sendPage } from '../http/page.js';
import { hostOf, isOurs, queryOf } from '../http/request.js';
import { Auth, withToken } from '../http/token.js';
import { PREFIX } from '../shared/protocol.js';
import { hasProcessHere, visitorOn } from '../system/visitor.js';
import type { Session } from './session.js';

export interface Access {
  allowHosts?: readonly string[] | undefined;
  /** The rule of a server that has its own for host names. */
  acceptsHost?(hostname: string): boolean;
  auth?: Auth | undefined;
  /** The app's address has no token, so only another user of this machine is asked for one. */
  isOpenToOwnUser?: boolean;
  /** Answers a second launch, which brings its own proof in place of the token. Returns whether that held. */
  greet?(req: IncomingMessage, res: ServerResponse): boolean;
}

/**
 * For a server that is not ours. A reverse proxy runs as a user of its own, and passes on whoever comes. So where there
 * is one, there is no telling users apart.
 */
export function forOwnUser(isProxied: boolean): Access {
  return isProxied ? {} : { auth: new Auth(randomSecret(), 'attached'), isOpenToOwnUser: true };
}

export class Admission {
  readonly #session: Session;
  readonly #server: Server;
  readonly #access: Access;
  /** Requests with no cookie that have been shown to come from a tab. */
  readonly #fromTabs = new WeakSet<IncomingMessage>();

  constructor(session: Session, server: Server, access: Access) {
    this.#session = session;
    this.#server = server;
    this.#access = access;
  }

  /** Whatever it does not admit, it answers. */
  admit(req: IncomingMessage, res: ServerResponse): boolean {
    const stranger = this.#refusalOfStranger(req, false);
    if (stranger) {
      const message = isOurs(req) ? undefined : explainRefusal(req);
      if (message) this.#session.events.notifyOnce({ code: 'refused', message });
      sendPage(res, stranger);
      return false;
    }
    if (isGreeting(req) && this.#access.greet?.(req, res)) return false;
    const verdict = this.#fromTabs.has(req)
      ? undefined
      : this.#authFor(req)?.admit(req, res, () => this.#visitorOf(req));
    if (typeof verdict !== 'object') return verdict === undefined;
    this.#offerToken(req);
    void this.#answerWithoutToken(req, res, verdict);
    return false;
  }

  refusalOfUpgrade(req: IncomingMessage): Page | undefined {
    return this.#refusalOfStranger(req, true) ?? this.#authFor(req)?.check(req, () => this.#visitorOf(req));
  }

  knowsHost(req: IncomingMessage): boolean {
    return checkHost(req, this.#allowedHosts(req)) === undefined;
  }

  /**
   * Our own requests show the run's id, which only a page that was let in knows. The app's have only their connection, and
   * a browser that quits may have closed that of its last save by the time that we look.
   */
  #visitorOf(req: IncomingMessage): Visitor {
    const { tabs, hub, shutdown } = this.#session;
    if (isOurs(req) && isSameSecret(queryOf(req).get('run') ?? '', hub.boot.run)) return 'page';
    const visitor = visitorOn(req.socket);
    const mayBeLastSave = !isOurs(req) && (tabs.pageHasJustLeft || shutdown.ending !== undefined);
    return visitor === 'gone' && mayBeLastSave ? 'page' : visitor;
  }

  /** Nothing, where this request needs no token. */
  #authFor(req: IncomingMessage): Auth | undefined {
    const { auth, isOpenToOwnUser } = this.#access;
    if (!isOpenToOwnUser) return auth;
    const visitor = this.#visitorOf(req);
    const isStranger =
      typeof visitor === 'number' ? !isShutInContainer() || hasProcessHere(visitor) : visitor === 'gone';
    return isStranger ? auth : undefined;
  }

  /** That other user may be our own, as after `su`. */
  #offerToken(req: IncomingMessage): void {
    const { auth, isOpenToOwnUser } = this.#access;
    const { app, events } = this.#session;
    const visitor = isOpenToOwnUser && this.#visitorOf(req);
    if (typeof visitor !== 'number' || !app.url) return;
    const { origin, pathname } = new URL(app.url);
    const entrance = withToken(`${origin}${PREFIX}app/?to=${encodeURIComponent(pathname)}`, auth?.token);
    const message = `Another user of this machine (id ${visitor}) was refused. If that is your own browser, open ${entrance}`;
    events.notifyOnce({ code: 'refused', message });
  }

  #refusalOfStranger(req: IncomingMessage, upgrade: boolean): Page | undefined {
    const allowed = this.#allowedHosts(req);
    return checkHost(req, allowed) ?? checkOrigin(req, allowed, upgrade);
  }

  #allowedHosts(req: IncomingMessage): string[] {
    const named = (this.#access.allowHosts ?? []).map((name) => name.toLowerCase());
    const own = this.#access.acceptsHost?.(withoutPort(hostOf(req))) ? [hostOf(req)] : [];
    return [...named, ...own, ...codespaceHosts(req.socket.localPort)];
  }

  /** What a browser asks for with no valid cookie, and may have. */
  async #answerWithoutToken(req: IncomingMessage, res: ServerResponse, refusal: Page): Promise<void> {
    const { shutdown, tabs, hub, endpoints } = this.#session;
    // A cached page needs the client to swap its token. Without its boot, the script is public code.
    if (req.url === `${PREFIX}client.js` && req.headers['sec-fetch-site'] === 'same-origin')
      return endpoints.sendClient(res);
    if (isOurs(req) || !(mayBeManifest(req) || mayBeWorkerModule(req))) return sendPage(res, refusal);
    shutdown.requests.forget(res);
    const isTabs = mayBeWorkerModule(req)
      ? tabs.browsers.isTabsBrowser(req.socket)
      : hub.linksManifest(`${req.url}`);
    if (!(await isTabs) || res.destroyed) return sendPage(res, refusal);
    this.#fromTabs.add(req);
    this.#server.emit('request', req, res);
  }
}

/** Browsers fetch a web app manifest with no cookie. Anybody can claim to be doing that, so a tab must say that it links it. */
function mayBeManifest({ method, url, headers }: IncomingMessage): boolean {
  // A service worker that passes the request on does not say what it is for.
  const named = headers['sec-fetch-site'] === 'same-origin' && /manifest[^/]*$/.test(`${url}`);
  return method === 'GET' && (headers['sec-fetch-dest'] === 'manifest' || named);
}

/** Chromium fetches a service worker that is a module, and what that imports, with no cookie. */
function mayBeWorkerModule({ method, headers }: IncomingMessage): boolean {
  return (
    method === 'GET' &&
    headers['sec-fetch-dest'] === 'serviceworker' &&
    headers['sec-fetch-site'] === 'same-origin'
  );
}
