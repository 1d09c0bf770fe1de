import type { Server, ServerResponse } from 'node:http';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type AppServer, host } from './app/host.js';
import { checked, headersRule } from './app/options.js';
import { own } from './app/owner.js';
import type { Session } from './app/session.js';
import { serveSite, serveUpgrades } from './app/site.js';
import { address, callback, flag, invalid, pathOrUrl, port, type Rule } from './base/check.js';
import { packed } from './base/environment.js';
import type { LasttabError } from './base/errors.js';
import type { App, CommonOptions, LaunchOptions, Notice } from './base/types.js';
import { apiRule, functionsOf } from './calls/functions.js';
import { isReadOnly } from './http/request.js';
import { openRoot, type Root } from './http/root.js';
import type { DevServer } from './vite/serve.js';

const RULES: Record<Exclude<keyof LaunchOptions, keyof CommonOptions>, Rule> = {
  root: pathOrUrl,
  api: apiRule,
  vite: flag,
  handler: callback,
  upgrade: callback,
  headers: headersRule,
  spa: flag,
  port,
  host: address,
  localhost: flag,
  auth: flag,
  singleInstance: flag,
};

const NEEDS_SPA =
  'A tab has asked for a page that has no file. If the page’s own router makes such addresses, give --spa (spa in code).';

/** Serves an app on loopback, opens it in the browser, and shuts down when its last tab closes. */
export async function launch<Events = unknown, Messages = unknown>(
  options: LaunchOptions,
): Promise<App<Events, Messages>> {
  const { session } = await startApp(checkedFor('launch', options));
  void own(session, { exits: options.exit });
  return session.app as App<Events, Messages>;
}

export function checkedFor(caller: string, options: LaunchOptions): LaunchOptions {
  return checked(caller, options, RULES);
}

/** With no `server`, another process has the app. */
export async function startApp(options: LaunchOptions): Promise<AppServer> {
  const root = rootOf(options);
  const functions = options.api && functionsOf(options.api);
  const startVite = await loadVite(options, root);

  const source = root?.source ?? (packed() ? process.execPath : resolve(process.argv[1] ?? '.'));
  const fallback = { name: basename(source), identity: `path:${source}` };
  const appServer = await host(options, fallback, functions);
  const { session, server, show } = appServer;
  // A page may be there before this has returned, and so before the app has its listeners.
  const deliver = session.delivery.holdBack();
  try {
    if (server) {
      const vite = startVite?.(session.events.notify);
      serve(server, session, options, root, vite);
      if (vite) await closeTogether(vite, session);
    }
    await show();
  } finally {
    setImmediate(deliver);
  }
  return appServer;
}

function rootOf({ root, handler, vite }: LaunchOptions): Root | undefined {
  if (root !== undefined) return openRoot(root instanceof URL ? fileURLToPath(root) : root, !handler, vite);
  if (vite) throw invalid('The option "vite" needs a "root" folder for Vite to serve.');
  if (!handler)
    throw invalid('launch() has nothing to serve. Give it a "root" folder, a "handler", or both.');
  return undefined;
}

/** It is loaded only for an app that uses it, and before the port is taken. */
async function loadVite(
  { vite, spa = false }: LaunchOptions,
  root: Root | undefined,
): Promise<((notify: (notice: Notice) => void) => Promise<DevServer>) | undefined> {
  if (!vite || !root || root.isPacked) return undefined;
  const { findVite, startVite } = await import('./vite/serve.js');
  const path = findVite(root.source);
  return (notify) => startVite(path, root.source, spa, notify);
}

function serve(
  server: Server,
  { events, shutdown }: Session,
  options: LaunchOptions,
  root: Root | undefined,
  vite: Promise<DevServer> | undefined,
): void {
  const { handler, upgrade, spa = false } = options;
  const report = (error: LasttabError): unknown => events.emit('error', error);
  const failed = (error: LasttabError, res: ServerResponse): void => {
    if (!isReadOnly(res.req) && shutdown.saves.threw(res, error.cause)) shutdown.fail(error);
    else report(error);
    // No more of its answer will come.
    if (res.headersSent) shutdown.requests.forget(res);
  };
  const missed = (): void => events.notifyOnce({ code: 'spa', message: NEEDS_SPA });
  server.on('request', serveSite({ handler, folder: root?.folder, spa, vite, missed }, failed));
  if (upgrade || vite) server.on('upgrade', serveUpgrades({ upgrade, vite }, report));
}

async function closeTogether(starting: Promise<DevServer>, { app, shutdown }: Session): Promise<void> {
  try {
    const vite = await starting;
    app.onShutdown(async function closeVite() {
      await vite.close();
    });
  } catch (error) {
    // The caller gets the error, and with it the say about the process.
    shutdown.close({ reason: 'error', byCaller: true });
    await shutdown.closed;
    throw error;
  }
}
