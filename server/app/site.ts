import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { failure, type LasttabError } from '../base/errors.js';
import type { Handler, LaunchOptions } from '../base/types.js';
import { type Folder, serveFolder } from '../http/folder.js';
import { NOT_FOUND, refuseUpgrade, sendPage } from '../http/page.js';
import { isNavigation, nameOfRequest, splitUrl } from '../http/request.js';
import type { DevServer } from '../vite/serve.js';

export interface Site {
  handler: Handler | undefined;
  folder: Folder | undefined;
  spa: boolean;
  /** Serves in the folder's place. */
  vite: Promise<DevServer> | undefined;
  /** A tab has met a 404 where `spa` would have given it the index. */
  missed(): void;
}

/** The user's handler first, then the folder. */
export function serveSite(
  { handler, folder, spa, vite, missed }: Site,
  report: (error: LasttabError, res: ServerResponse) => void,
): RequestListener {
  const fail = (req: IncomingMessage, res: ServerResponse, error: unknown): void => {
    // Body parsers and the like mark a client's mistake with its status.
    const status = Number((error as { status?: unknown } | undefined)?.status);
    const mistake = status >= 400 && status < 500;
    if (!mistake) report(failure('handler-failed', `${nameOfRequest(req)} failed`, error), res);
    if (res.headersSent) res.destroy();
    else {
      for (const name of ['content-length', 'content-encoding']) res.removeHeader(name);
      const text = mistake
        ? 'The app did not accept this request.'
        : 'The app could not answer this request.';
      sendPage(res, { status: mistake ? status : 500, title: 'Request failed', text });
    }
  };
  const last: RequestListener = (req, res) => {
    if (res.headersSent) return;
    if (folder && !spa && isNavigation(req) && !/\.\w+$/.test(splitUrl(req)[0]))
      res.once('finish', () => res.statusCode === 404 && missed());
    const passed = (error?: unknown): void => (error ? fail(req, res, error) : sendPage(res, NOT_FOUND));
    if (vite) vite.then((server) => server.request(req, res, passed)).catch(passed);
    else if (folder) serveFolder(folder, spa, req, res).catch((error) => fail(req, res, error));
    else sendPage(res, NOT_FOUND);
  };
  if (!handler) return last;

  const hosted = inExpress(handler);
  return (req, res) => {
    hosted
      .then((app) => app(req, res, (error) => (error ? fail(req, res, error) : last(req, res))))
      .catch((error) => fail(req, res, error));
  };
}

type Upgrade = NonNullable<LaunchOptions['upgrade']>;

export function serveUpgrades(
  { upgrade, vite }: Pick<Site, 'vite'> & { upgrade: Upgrade | undefined },
  report: (error: LasttabError) => void,
): Upgrade {
  return async (req, socket, head) => {
    try {
      if (vite && (await vite).upgrade(req, socket, head)) return;
      if (upgrade) await upgrade(req, socket, head);
      else refuseUpgrade(socket, NOT_FOUND);
    } catch (error) {
      socket.destroy();
      report(failure('handler-failed', `The upgrade of ${splitUrl(req)[0]} failed`, error));
    }
  };
}

/** Routers and middleware expect Express's `req` and `res`. It loads while the browser starts. */
async function inExpress(handler: Handler): Promise<Handler> {
  await new Promise(setImmediate);
  const app = (await import('express')).default();
  // Wrapped, since mounting an Express app would change its settings.
  return app.disable('x-powered-by').use((req, res, next) => handler(req, res, next));
}
