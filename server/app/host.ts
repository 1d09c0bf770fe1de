// A server of our own, behind the token, on the app's own port. What it serves is up to the front door.
import { createServer, type Server } from 'node:http';
import { failure } from '../basics/errors.js';
import { after, LONGEST_TIMER } from '../basics/time.js';
import { type Opening, openBrowser } from '../browser/open.js';
import { isLoopback } from '../guard/origin.js';
import { Auth, withToken } from '../guard/token.js';
import { isWildcard, LOOPBACK, nameOf } from '../http/listen.js';
import { type Claim, claim, mayBeWatched } from '../instance/claim.js';
import { answerGreeting, answerWhileStopping } from '../instance/handshake.js';
import { appIdOf } from '../instance/identity.js';
import type { InstanceRecord } from '../instance/record.js';
import type { ServerOptions } from '../options/types.js';
import { containerHint, exposureHint, forwardHints, sshHints } from '../remote/hints.js';
import { isShutInContainer } from '../remote/places.js';
import { mount } from '../session/mount.js';
import { createSession, type Session } from '../session/session.js';
import type { Ending } from '../shutdown/shutdown.js';

/** Under a watcher, a tab waits this long for code that starts again. */
const RESTART_PATIENCE = 300_000;
/** And the restarted server waits this long for the tab, before it opens another. */
const RESUME_WAIT = 3000;
/** With no tab after this long, a container is the likely cause. */
const CONTAINER_WAIT = 5000;

export interface Hosted {
  session: Session;
  /** Absent when another process has the app, and this one only opens a tab on it. */
  server: Server | undefined;
  /** Opens the browser at `path`, and begins the wait for a tab. */
  show(path?: string): Promise<void>;
}

/** `fallback` names and identifies an app that was given no name. No request is read before the next turn. */
export async function host(
  options: ServerOptions,
  fallback: { name: string; identity: string },
): Promise<Hosted> {
  const { port, auth: guarded = true, allowHosts = [] } = options;
  const appId = appIdOf(options.name === undefined ? fallback.identity : `name:${options.name}`);
  // A running instance could not be given this launch's input.
  const single = port !== 0 && (options.singleInstance ?? options.input === undefined);
  const address = options.host === 'localhost' || options.host === LOOPBACK ? undefined : options.host;
  const exposed = address !== undefined && (isWildcard(address) || !isLoopback(nameOf(address)));
  // Node would wake every 30 s to look for slow requests, which on loopback are the app's own.
  const server = createServer(exposed ? {} : { connectionsCheckingInterval: LONGEST_TIMER });
  const claimed = await claim(server, { appId, host: address, port, single, guarded });
  const { record, ticket } = claimed;

  // Under a watcher, SIGTERM means a restart.
  const watched = single && mayBeWatched();
  const restarts = ({ signal }: Ending): boolean => watched && signal === 'SIGTERM';
  const patience = watched ? RESTART_PATIENCE : 0;
  const session = createSession(options, {
    name: fallback.name,
    id: record.run,
    patience,
    restarts,
    exposed,
  });
  const { events, shutdown, tabs } = session;
  const auth = record.auth ? new Auth(record.secret, appId, record.port) : undefined;
  if (!ticket) {
    guard(session, server, claimed, auth, exposed ? [...allowHosts, nameOf(address)] : allowHosts);
    // Ahead of the door's own listener, which may overrule them.
    server.on('request', (_req, res) => {
      for (const [name, value] of Object.entries(options.headers ?? {})) res.appendHeader(name, value);
    });
    shutdown.onStop((ending) => restarts(ending) || claimed.release());
  }

  async function show(path = '/'): Promise<void> {
    const page = `http://${nameOf(record.host)}:${record.port}${path}`;
    const url = withToken(page, auth?.token);
    const open = (): Promise<Opening> =>
      openBrowser(withToken(page, auth?.issueTicket(ticket)), options, events.notify);
    // After a restart, the tab is already there.
    if (claimed.restarted)
      shutdown.onStop(after(RESUME_WAIT, () => tabs.hub.resumed || tabs.list().length || open()));
    const opening = claimed.restarted || options.signal?.aborted ? 'unwanted' : await open();
    sayWhoGetsIn(session, record, url, allowHosts, opening);
    session.begin(url);
    // A turn later, so that the caller can add its listeners and hooks.
    if (ticket) setImmediate(() => shutdown.close({ reason: 'already-running' }));
  }
  return { session, server: ticket ? undefined : server, show };
}

function sayWhoGetsIn(
  { events, shutdown }: Session,
  { host, port, auth }: InstanceRecord,
  url: string,
  allowHosts: readonly string[],
  opening: Opening,
): void {
  const localOnly = host === undefined && allowHosts.length === 0;
  const stranded = localOnly && opening === 'impossible';
  if (host) events.notify(exposureHint(host, port, auth));
  for (const hint of [...forwardHints(url, allowHosts), ...sshHints(port, stranded)]) events.notify(hint);
  if (!localOnly || opening === 'begun' || !isShutInContainer()) return;
  const explain = (): void => events.notify(containerHint(port));
  if (stranded) explain();
  else {
    // Whoever turned the browser off may have one of their own in here.
    const cancel = after(CONTAINER_WAIT, explain);
    events.on('tabs', cancel);
    shutdown.onStop(cancel);
  }
}

function guard(
  session: Session,
  server: Server,
  claimed: Claim,
  auth: Auth | undefined,
  allowHosts: readonly string[],
): void {
  const { record, missed, single } = claimed;
  const { events, shutdown, tabs } = session;
  mount(session, server, {
    guard: 'all',
    drain: 'all',
    allowHosts,
    auth,
    handshake(req, res) {
      if (shutdown.ending) return answerWhileStopping(req, res);
      const ticket = single && answerGreeting(record, req, res);
      if (!ticket) return false;
      auth?.issueTicket(ticket);
      tabs.expectPage('launched');
      return true;
    },
  });
  server.on('error', (error) =>
    shutdown.close({ reason: 'error', error: failure('server-failed', 'The server failed', error) }),
  );
  shutdown.onDrained(() => void server.close());
  if (!missed) return;
  const message = `Port ${missed} is taken, so this run is on ${record.port}. The browser keeps stored data per port: what the app saved there is back when ${missed} is free.`;
  events.notify({ code: 'port-taken', message });
}
