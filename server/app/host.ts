// A server of our own, behind the token, on the app's own port. What it serves is up to the entry point.

import { createServer, type Server } from 'node:http';
import { invalid } from '../base/check.js';
import { starter } from '../base/environment.js';
import { failure } from '../base/errors.js';
import { LONGEST_TIMER } from '../base/time.js';
import type { ServerOptions } from '../base/types.js';
import type { FunctionTable } from '../calls/functions.js';
import { type Claim, claim, type Wanted } from '../desktop/claim.js';
import { appIdOf, removeRecord, writeRecord } from '../desktop/stored.js';
import { isWildcard, LOOPBACK, MAX_HEADER_BYTES, nameOf } from '../http/listen.js';
import { isLoopback } from '../http/origin.js';
import { Auth } from '../http/token.js';
import type { Ending } from '../shutdown/shutdown.js';
import { isWatched } from '../system/watcher.js';
import { takeLaunches } from './launches.js';
import { mount } from './mount.js';
import { createSession, type Session } from './session.js';
import { openTab, type ServerContext, show } from './show.js';

/** Under a watcher, a tab waits this long for code that starts again. */
const RESTART_WAIT = 300_000;
/** Node's own default, which it drops along with the wait for a body. */
const HEADERS_WAIT = 60_000;

/** For an app that was given no name. */
interface Fallback {
  name: string;
  identity: string;
}

export interface AppServer {
  session: Session;
  /** Absent when another process has the app, and this one only opens a tab on it. */
  server: Server | undefined;
  /** Opens the browser at `path`, and begins the wait for a tab. */
  show(path?: string): Promise<void>;
  /** Opens a further tab. */
  open(path: string): Promise<unknown>;
}

/** No request is read before the next turn. */
export async function host(
  options: ServerOptions,
  fallback: Fallback,
  functions?: FunctionTable,
): Promise<AppServer> {
  const wanted = wantedBy(options, fallback, await isWatched());
  const server = createOwnServer(wanted);
  const claimed = await claim(server, wanted);
  const session = startSession(options, fallback, claimed, wanted, functions);
  const context = { options, claimed, session, auth: authFor(wanted, claimed) };
  if (!claimed.welcome) serve(server, context, wanted);
  return {
    session,
    server: claimed.welcome ? undefined : server,
    show: (path) => show(context, path),
    open: (path) => openTab(context, path),
  };
}

function wantedBy(options: ServerOptions, fallback: Fallback, watched: boolean): Wanted {
  const { name, host, localhost = false, auth = true, singleInstance, input } = options;
  const port = starter() ? 0 : options.port;
  if (localhost && host !== undefined && !['localhost', LOOPBACK].includes(host) && !isWildcard(host))
    throw invalid(
      `The name localhost does not lead to ${host}. Give --host or --localhost (host or localhost in code), not both.`,
    );
  return {
    appId: appIdOf(name === undefined ? fallback.identity : `name:${name}`),
    host: host === 'localhost' || host === LOOPBACK ? undefined : host,
    port,
    localhost,
    // A running instance could not be given this launch's input.
    single: port !== 0 && (singleInstance ?? input === undefined),
    guarded: auth,
    watched,
  };
}

/** Other machines can connect to it. */
function isExposed(host: string | undefined): host is string {
  return host !== undefined && (isWildcard(host) || !isLoopback(nameOf(host)));
}

function createOwnServer({ host }: Wanted): Server {
  // Node would wake every 30 s to look for slow requests, which on loopback are the app's own. From elsewhere, a
  // large file may take longer than the five minutes that it allows a body.
  const checks = isExposed(host)
    ? { requestTimeout: 0, headersTimeout: HEADERS_WAIT }
    : { connectionsCheckingInterval: LONGEST_TIMER };
  return createServer({ maxHeaderSize: MAX_HEADER_BYTES, ...checks });
}

function startSession(
  options: ServerOptions,
  { name }: Fallback,
  { record }: Claim,
  wanted: Wanted,
  functions?: FunctionTable,
): Session {
  const watched = wanted.single && wanted.watched;
  return createSession(options, {
    name,
    appId: wanted.appId,
    functions,
    id: record.run,
    retryTime: watched ? RESTART_WAIT : 0,
    // Under a watcher, SIGTERM means a restart.
    restarts: ({ signal }) => watched && signal === 'SIGTERM',
    exposed: isExposed(record.host),
  });
}

function authFor({ appId }: Wanted, { record }: Claim): Auth | undefined {
  return record.auth ? new Auth(record.secret, appId) : undefined;
}

function serve(server: Server, context: ServerContext, { appId, single }: Wanted): void {
  const { options, claimed, session, auth } = context;
  const { host } = claimed.record;
  const allowHosts = [...(options.allowHosts ?? []), ...(isExposed(host) ? [nameOf(host)] : [])];
  mount(session, server, {
    guard: 'all',
    drain: 'all',
    allowHosts,
    auth,
    greet: takeLaunches(context, single),
  });
  addHeaders(server, options.headers);
  endTogether(server, context, appId);
}

/** Ahead of the entry point's own listener, which may overrule them. */
function addHeaders(server: Server, headers: ServerOptions['headers'] = {}): void {
  server.on('request', (_req, res) => {
    for (const [name, value] of Object.entries(headers)) res.appendHeader(name, value);
  });
}

function endTogether(server: Server, { claimed, session }: ServerContext, appId: string): void {
  const { shutdown } = session;
  server.on('error', (error) =>
    shutdown.close({ reason: 'error', error: failure('server-failed', 'The server failed', error) }),
  );
  shutdown.onStop((ending) => session.restarts(ending) || removeRecord(appId, claimed.record.run));
  shutdown.onDrained(() => {
    const route = session.opener.window?.lastRoute;
    if (route && session.restarts(shutdown.ending as Ending))
      writeRecord(appId, { ...claimed.record, route });
    server.close();
  });
}
