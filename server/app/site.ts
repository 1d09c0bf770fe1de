// What `launch` serves: the user's handler first, and then the folder, or Vite in its place.

import type { RequestListener, Server, ServerResponse } from 'node:http';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalid } from '../base/check.js';
import { packed } from '../base/environment.js';
import { failure } from '../base/errors.js';
import type { Handler, LaunchOptions } from '../base/types.js';
import { functionsOf } from '../calls/functions.js';
import { type Folder, serveFolder } from '../http/folder.js';
import { NOT_FOUND, refuseUpgrade, sendPage } from '../http/page.js';
import { isNavigation, isReadOnly, nameOfRequest, splitUrl } from '../http/request.js';
import { openRoot, type Root } from '../http/root.js';
import type { DevServer } from '../vite/serve.js';
import type { Session } from './session.js';
import type { Content } from './start.js';

const NEEDS_SPA =
  'A tab has asked for a page that has no file. If the page’s own router makes such addresses, give --spa (spa in code).';

/** Whatever is wrong with the options shows here, before the port is taken. */
export async function siteOf(options: LaunchOptions): Promise<Content> {
  const { api, spa = false, upgrade } = options;
  const root = rootOf(options);
  const functions = api && functionsOf(api);
  const startVite =
    options.vite && root && !root.isPacked && (await import('../vite/serve.js')).findVite(root.source);
  const source = root?.source ?? (packed() ? process.execPath : resolve(process.argv[1] ?? '.'));

  async function serve(server: Server, session: Session): Promise<string> {
    const vite = startVite ? startVite(spa, session.events.notify) : undefined;
    server.on('request', requestListener(session, options, root?.folder, vite));
    if (upgrade || vite) server.on('upgrade', upgradeListener(session, upgrade, vite));
    if (vite) await closeTogether(session, vite);
    return '/';
  }
  return { name: basename(source), identity: `path:${source}`, functions, serve };
}

function rootOf({ root, handler, vite }: LaunchOptions): Root | undefined {
  if (root !== undefined) return openRoot(root instanceof URL ? fileURLToPath(root) : root, !handler, vite);
  if (vite) throw invalid('The option "vite" needs a "root" folder for Vite to serve.');
  if (!handler)
    throw invalid('launch() has nothing to serve. Give it a "root" folder, a "handler", or both.');
  return undefined;
}

function requestListener(
  session: Session,
  { handler, spa = false }: LaunchOptions,
  folder: Folder | undefined,
  vite: Promise<DevServer> | undefined,
): RequestListener {
  const last: RequestListener = (req, res) => {
    if (res.headersSent) return;
    if (folder && !spa && isNavigation(req) && !/\.\w+$/.test(splitUrl(req)[0]))
      res.once(
        'finish',
        () => res.statusCode === 404 && session.events.notifyOnce({ code: 'spa', message: NEEDS_SPA }),
      );
    const passed = (error?: unknown): void => (error ? fail(session, res, error) : sendPage(res, NOT_FOUND));
    if (vite) vite.then((server) => server.request(req, res, passed)).catch(passed);
    else if (folder) serveFolder(folder, spa, req, res).catch(passed);
    else passed();
  };
  if (!handler) return last;
  const loading = inExpress(handler);
  return (req, res) => {
    loading
      .then((app) => app(req, res, (error) => (error ? fail(session, res, error) : last(req, res))))
      .catch((error) => fail(session, res, error));
  };
}

function fail({ events, shutdown }: Session, res: ServerResponse, cause: unknown): void {
  // Body parsers and the like mark a client's mistake with its status.
  const status = Number(Object(cause).status);
  const isMistake = status >= 400 && status < 500;
  if (!isMistake) {
    const error = failure('handler-failed', `${nameOfRequest(res.req)} failed`, cause);
    if (!isReadOnly(res.req) && shutdown.saves.threw(res, cause)) shutdown.fail(error);
    else events.emit('error', error);
    // No more of its answer will come.
    if (res.headersSent) shutdown.requests.forget(res);
  }
  if (res.headersSent) return void res.destroy();
  for (const name of ['content-length', 'content-encoding']) res.removeHeader(name);
  const text = isMistake ? 'The app did not accept this request.' : 'The app could not answer this request.';
  sendPage(res, { status: isMistake ? status : 500, title: 'Request failed', text });
}

type Upgrade = NonNullable<LaunchOptions['upgrade']>;

function upgradeListener({ events }: Session, upgrade?: Upgrade, vite?: Promise<DevServer>): Upgrade {
  return async (req, socket, head) => {
    try {
      if (vite && (await vite).upgrade(req, socket, head)) return;
      if (upgrade) await upgrade(req, socket, head);
      else refuseUpgrade(socket, NOT_FOUND);
    } catch (error) {
      socket.destroy();
      events.emit('error', failure('handler-failed', `The upgrade of ${splitUrl(req)[0]} failed`, error));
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

async function closeTogether({ shutdown }: Session, starting: Promise<DevServer>): Promise<void> {
  try {
    const vite = await starting;
    shutdown.addHook(async function closeVite() {
      await vite.close();
    });
  } catch (error) {
    // The caller gets the error, and with it the say about the process.
    shutdown.close({ reason: 'error', byCaller: true });
    await shutdown.closed;
    throw error;
  }
}
