// A server of our own, behind the token, on the app's own port. What it serves is up to the front door.
import { createServer, type Server } from 'node:http';
import { failure } from '../basics/errors.js';
import { after, LONGEST_TIMER } from '../basics/time.js';
import { type Opening, openBrowser } from '../browser/open.js';
import { Auth, withToken } from '../guard/token.js';
import { LOOPBACK } from '../http/listen.js';
import { type Claim, claim, mayBeWatched } from '../instance/claim.js';
import { answerGreeting } from '../instance/handshake.js';
import { appIdOf } from '../instance/identity.js';
import type { ServerOptions } from '../options/types.js';
import { remoteHints } from '../remote/ssh.js';
import { mount } from '../session/mount.js';
import { createSession, type Session } from '../session/session.js';
import type { Ending } from '../shutdown/shutdown.js';

/** Under a watcher, a tab waits this long for code that starts again. */
const RESTART_PATIENCE = 300_000;
/** And the restarted server waits this long for the tab, before it opens another. */
const RESUME_WAIT = 3000;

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
  // Node would wake every 30 s to look for slow requests, which on loopback are the app's own.
  const server = createServer({ connectionsCheckingInterval: LONGEST_TIMER });
  const claimed = await claim(server, { appId, port, single, guarded });
  const { record, ticket } = claimed;

  // Under a watcher, SIGTERM means a restart.
  const watched = single && mayBeWatched();
  const restarts = ({ signal }: Ending): boolean => watched && signal === 'SIGTERM';
  const patience = watched ? RESTART_PATIENCE : 0;
  const session = createSession(options, { name: fallback.name, id: record.run, patience, restarts });
  const { events, shutdown, tabs } = session;
  const auth = record.auth ? new Auth(record.secret, appId, record.port) : undefined;
  if (!ticket) {
    guard(session, server, claimed, auth, allowHosts);
    // Ahead of the door's own listener, which may overrule them.
    server.on('request', (_req, res) => {
      for (const [name, value] of Object.entries(options.headers ?? {})) res.appendHeader(name, value);
    });
    shutdown.onStop((ending) => restarts(ending) || claimed.release());
  }

  async function show(path = '/'): Promise<void> {
    const address = `http://${LOOPBACK}:${record.port}${path}`;
    const url = withToken(address, auth?.token);
    const open = (): Promise<Opening> =>
      openBrowser(withToken(address, auth?.issueTicket(ticket)), options, events.notify);
    // After a restart, the tab is already there.
    if (claimed.restarted)
      shutdown.onStop(after(RESUME_WAIT, () => tabs.hub.resumed || tabs.list().length || open()));
    const opening = claimed.restarted || options.signal?.aborted ? 'unwanted' : await open();
    for (const hint of remoteHints(url, allowHosts, opening === 'impossible')) events.notify(hint);
    session.begin(url);
    // A turn later, so that the caller can add its listeners and hooks.
    if (ticket) setImmediate(() => shutdown.close({ reason: 'already-running' }));
  }
  return { session, server: ticket ? undefined : server, show };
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
  shutdown.onStop(() => server.close());
  if (!missed) return;
  const message = `Port ${missed} is taken, so this run is on ${record.port}. The browser keeps stored data per port: what the app saved there is back when ${missed} is free.`;
  events.notify({ code: 'port-taken', message });
}
