// Starts an app on a server of our own, which is behind the token and on the app's own port.

import { createServer, type Server } from 'node:http';
import { invalid } from '../base/check.js';
import { isShutInContainer, starter } from '../base/environment.js';
import { failure } from '../base/errors.js';
import { after, LONGEST_TIMER, onAbort } from '../base/time.js';
import type { ServerOptions } from '../base/types.js';
import type { FunctionTable } from '../calls/functions.js';
import { type Claim, claim, type Wanted } from '../desktop/claim.js';
import { containerHint, exposureHint, forwardHints, sshHints } from '../desktop/hints.js';
import type { Opening } from '../desktop/open-browser.js';
import { appIdFor, type InstanceRecord, removeRecord, writeRecord } from '../desktop/stored.js';
import { isWildcard, LOOPBACK, MAX_HEADER_BYTES, nameOf } from '../http/listen.js';
import { isLoopback } from '../http/origin.js';
import { Auth, withToken } from '../http/token.js';
import { LAUNCH_MARK } from '../shared/protocol.js';
import { isWatched } from '../system/processes.js';
import { takeLaunches } from './launches.js';
import { mount } from './mount.js';
import { Session } from './session.js';

/** Under a watcher, a tab waits this long for code that starts again. */
const RESTART_WAIT = 300_000;
/** A restarted server waits this long for its tab, before it opens another. */
const RESUME_WAIT = 3000;
/** With no tab after this long, a container is the likely cause. */
const CONTAINER_WAIT = 5000;
/** Node's own default, which it drops along with the wait for a body. */
const HEADERS_WAIT = 60_000;

const STAYS_ON_ADDRESS =
  'The host “localhost” opens the app at 127.0.0.1, where the browser keeps its stored data. ' +
  'To open it by that name, with storage of its own, give --localhost (localhost in code).';

/** What the app serves: a folder and a handler, or somebody else's server. */
export interface Content {
  /** These two are for an app that was given no name. */
  name: string;
  identity: string;
  functions?: FunctionTable | undefined;
  /** What a later launch opens, which serves nothing. */
  path?: string | undefined;
  /** Gets the session at once, since `serve` may take long or fail. */
  adopt?(session: Session): void;
  /** Listens to the server in this very turn. Resolves with the path to open, or with nothing if the app ends first. */
  serve(server: Server, session: Session): Promise<string | undefined>;
}

export async function startApp(options: ServerOptions, content: Content): Promise<Session> {
  // 1. Take the app's port, or find that another process has the app.
  const wanted = wantedBy(options, content.identity, await isWatched());
  const server = createOwnServer(wanted.host);
  const claimed = await claim(server, wanted);

  // 2. Put the app's parts together.
  const session = createSession(options, content, wanted, claimed);
  content.adopt?.(session);
  // A page may be there before this has returned, and so before the app has its listeners.
  const deliver = session.delivery.holdBack();
  try {
    // 3. Guard the server, and serve the content.
    if (!claimed.welcome) guard(server, session, options, claimed.record, wanted.single);
    const path = claimed.welcome ? (content.path ?? '/') : await content.serve(server, session);
    if (path === undefined) return session;

    // 4. Open the browser, and say how else to get in.
    const url = withToken(session.run.origin + path, session.run.auth?.token);
    explainOrigin(session, options, claimed);
    sayWhoGetsIn(session, options, claimed.record, url, await openFirstTab(session, options, claimed, path));

    // 5. Wait for the tab. A later launch ends instead, a turn later, so that its caller can add listeners and hooks.
    session.begin(url);
    if (claimed.welcome) setImmediate(() => session.shutdown.close({ reason: 'already-running' }));
    return session;
  } finally {
    setImmediate(deliver);
  }
}

function wantedBy(options: ServerOptions, identity: string, watched: boolean): Wanted {
  const { name, host, localhost = false, auth = true, singleInstance, input } = options;
  const port = starter() ? 0 : options.port;
  if (localhost && host !== undefined && !['localhost', LOOPBACK].includes(host) && !isWildcard(host))
    throw invalid(
      `The name localhost does not lead to ${host}. Give --host or --localhost (host or localhost in code), not both.`,
    );
  return {
    appId: appIdFor(name, identity),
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

function createOwnServer(host: string | undefined): Server {
  // Node would wake every 30 s to look for slow requests, which on loopback are the app's own. From elsewhere, a
  // large file may take longer than the five minutes that it allows a body.
  const checks = isExposed(host)
    ? { requestTimeout: 0, headersTimeout: HEADERS_WAIT }
    : { connectionsCheckingInterval: LONGEST_TIMER };
  return createServer({ maxHeaderSize: MAX_HEADER_BYTES, ...checks });
}

function createSession(
  options: ServerOptions,
  { name, functions }: Content,
  wanted: Wanted,
  { record, welcome }: Claim,
): Session {
  const willRestart = wanted.single && wanted.watched;
  return new Session(options, {
    name,
    functions,
    appId: wanted.appId,
    id: record.run,
    origin: `http://${record.localhost ? 'localhost' : nameOf(record.host)}:${record.port}`,
    auth: record.auth ? new Auth(record.secret, wanted.appId) : undefined,
    retryTime: willRestart ? RESTART_WAIT : 0,
    isExposed: isExposed(record.host),
    isWatched: willRestart,
    welcome,
  });
}

function guard(
  server: Server,
  session: Session,
  options: ServerOptions,
  record: InstanceRecord,
  isSingle: boolean,
): void {
  const { shutdown, appId, run } = session;
  const allowHosts = [
    ...(options.allowHosts ?? []),
    ...(isExposed(record.host) ? [nameOf(record.host)] : []),
  ];
  const greet = isSingle ? takeLaunches(session, record) : undefined;
  mount(session, server, { guard: 'all', drain: 'all', allowHosts, auth: run.auth, greet });
  // Ahead of the content's own listener, which may overrule them.
  server.on('request', (_req, res) => {
    for (const [name, value] of Object.entries(options.headers ?? {})) res.appendHeader(name, value);
  });
  server.on('error', (error) =>
    shutdown.close({ reason: 'error', error: failure('server-failed', 'The server failed', error) }),
  );
  onAbort(shutdown.stopping, () => isSingle && !session.restarts && removeRecord(appId, record.run));
  onAbort(shutdown.drained, () => {
    const route = session.window?.lastRoute;
    if (route && session.restarts) writeRecord(appId, { ...record, route });
    server.close();
  });
}

async function openFirstTab(
  session: Session,
  options: ServerOptions,
  claimed: Claim,
  path: string,
): Promise<Opening> {
  const { shutdown, tabs, hub } = session;
  const { welcome, restarted, route = path } = claimed;
  // After a restart the tab is already there, but a standalone window has gone with its run.
  const resumes = restarted && !Object(options.window).standalone;
  if (resumes)
    after(RESUME_WAIT, () => hub.resumed || tabs.list().length || session.open(path), shutdown.stopping);
  if (resumes || options.signal?.aborted) return 'unwanted';
  if (welcome) return welcome.isShown ? 'begun' : session.open(path + LAUNCH_MARK + welcome.launchId);
  return session.open(route);
}

function explainOrigin({ events }: Session, { host }: ServerOptions, { missed, record }: Claim): void {
  if (host === 'localhost' && !record.localhost) events.notify({ code: 'origin', message: STAYS_ON_ADDRESS });
  if (!missed) return;
  const message = `Port ${missed} is taken, so this run is on ${record.port}. The browser keeps stored data per port: what the app saved there is back when ${missed} is free.`;
  events.notify({ code: 'port-taken', message });
}

function sayWhoGetsIn(
  { events, shutdown, tabs }: Session,
  { allowHosts = [] }: ServerOptions,
  { host, port, auth }: InstanceRecord,
  url: string,
  opening: Opening,
): void {
  const localOnly = host === undefined && allowHosts.length === 0;
  const stranded = localOnly && opening === 'impossible';
  if (host) events.notify(exposureHint(host, port, auth));
  for (const hint of [...forwardHints(url, allowHosts), ...sshHints(port, stranded)]) events.notify(hint);
  if (!localOnly || opening === 'begun' || !isShutInContainer()) return;
  if (stranded) events.notify(containerHint(port));
  // Whoever turned the browser off may have one of their own in here.
  else
    after(CONTAINER_WAIT, () => tabs.hasBeenReached || events.notify(containerHint(port)), shutdown.stopping);
}
