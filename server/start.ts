// Starts a server of our own. `launch` and the command line share it, and differ in what they serve.
import { createServer, type Server } from 'node:http';
import { openBrowser } from './desktop/browser.js';
import { claim, mayBeWatched, type Running } from './desktop/claim.js';
import { answerGreeting } from './desktop/handshake.js';
import { appIdOf } from './desktop/identity.js';
import { type InstanceRecord, removeRecord, writeRecord } from './desktop/record.js';
import { remoteHints } from './desktop/remote.js';
import { failure } from './errors.js';
import { Auth, withToken } from './http/auth.js';
import { LOOPBACK } from './http/listen.js';
import { randomSecret } from './http/secrets.js';
import { mount } from './lifecycle/mount.js';
import { Session } from './lifecycle/session.js';
import { type Settings, settle } from './options/settings.js';
import type { ServerOptions } from './options/types.js';
import { after, LONGEST_TIMER } from './time.js';

/** Under a watcher, a tab waits this long for code that starts again. */
const RESTART_PATIENCE = 300_000;
/** And the restarted server waits this long for the tab, before it opens another. */
const RESUME_WAIT = 3000;

export interface Started {
  session: Session;
  /** Absent when the app was already running. */
  server: Server | undefined;
  /** Opens the browser at `path`, and begins the wait for a tab. */
  show(path?: string): Promise<void>;
}

/** `fallback` names and identifies an app that was given no name. */
export async function start(
  options: ServerOptions,
  fallback: { name: string; identity: string },
): Promise<Started> {
  const settings = settle(options, fallback.name);
  const appId = appIdOf(options.name === undefined ? fallback.identity : `name:${options.name}`);
  // A running instance could not be given this launch's input.
  const single = options.port !== 0 && (options.singleInstance ?? options.input === undefined);
  // Node would wake every 30 s to look for slow requests, which on loopback are the app's own.
  const server = createServer({ connectionsCheckingInterval: LONGEST_TIMER });
  const claimed = await claim(server, appId, options.port, single);
  if (claimed.running) return handOver(settings, options, claimed.running);

  // Nothing is awaited from here until the record is written and the guard is up.
  const { port, missed, predecessor } = claimed;
  const family = predecessor?.run.split('.')[0] ?? randomSecret(6);
  const session = new Session(
    settings,
    single && mayBeWatched() ? { family, patience: RESTART_PATIENCE } : undefined,
  );
  const secret = predecessor?.secret ?? randomSecret();
  const auth = options.auth === false ? undefined : new Auth(secret, appId, port);
  const { run } = session.hub.boot;
  const record: InstanceRecord = {
    version: 1,
    port,
    parent: process.ppid,
    run,
    secret,
    auth: auth !== undefined,
  };
  if (single) writeRecord(appId, record);

  let resumed = false;
  mount(session, server, {
    guard: 'all',
    drain: 'all',
    auth,
    resumed() {
      resumed = true;
    },
    handshake(req, res) {
      const ticket = single && answerGreeting(record, req, res);
      if (!ticket) return false;
      auth?.issueTicket(ticket);
      session.expectPage('launched');
      return true;
    },
  });
  server.on('error', (error) =>
    session.close({ reason: 'error', error: failure('server-failed', 'The server failed', error) }),
  );
  session.onStop.push((restarting) => {
    if (single && !restarting) removeRecord(appId, run);
    server.close();
  });
  if (missed) {
    const message = `Port ${missed} is taken, so this run is on ${port}. The browser keeps stored data per port: what the app saved there is back when ${missed} is free.`;
    session.notify({ code: 'port-taken', message });
  }

  async function show(path = '/'): Promise<void> {
    const address = `http://${LOOPBACK}:${port}${path}`;
    const open = (): Promise<boolean> =>
      openBrowser(withToken(address, auth?.issueTicket()), options, session.notify);
    session.url = withToken(address, auth?.token);
    if (session.ending || settings.signal?.aborted) return;
    if (predecessor)
      session.onStop.push(after(RESUME_WAIT, () => resumed || session.app.tabs.length > 0 || open()));
    else await open();
    for (const hint of remoteHints(session.url, settings.allowHosts)) session.notify(hint);
    session.start();
  }
  return { session, server, show };
}

function handOver(settings: Settings, options: ServerOptions, { record, ticket }: Running): Started {
  const session = new Session(settings);
  const address = `http://${LOOPBACK}:${record.port}/`;
  session.url = withToken(address, record.auth ? record.secret : undefined);
  async function show(): Promise<void> {
    await openBrowser(withToken(address, record.auth ? ticket : undefined), options, session.notify);
    // A turn later, so that the caller can add its listeners and hooks.
    setImmediate(() => session.close({ reason: 'already-running' }));
  }
  return { session, server: undefined, show };
}
