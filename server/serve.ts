// The second half of start.ts: a session on the port that it took.
import type { Server } from 'node:http';
import { mayBeWatched, type Taken } from './desktop/claim.js';
import { answerGreeting } from './desktop/handshake.js';
import { type InstanceRecord, removeRecord } from './desktop/record.js';
import { failure } from './errors.js';
import type { Auth } from './http/auth.js';
import { mount } from './lifecycle/mount.js';
import { Session } from './lifecycle/session.js';
import type { Settings } from './options/settings.js';
import { after } from './time.js';

/** Under a watcher, a tab waits this long for code that starts again. */
const RESTART_PATIENCE = 300_000;
/** And the restarted server waits this long for the tab, before it opens another. */
const RESUME_WAIT = 3000;

interface Place extends Taken {
  server: Server;
  appId: string;
  single: boolean;
  record: InstanceRecord;
  auth: Auth | undefined;
}

export interface Served {
  session: Session;
  /** The URL has been given out. `open` opens another tab. */
  shown(url: string, open: () => unknown): void;
}

export function serve(settings: Settings, place: Place): Served {
  const { server, appId, single, record, auth, port, missed, predecessor } = place;
  const { run } = record;
  const watched = single && mayBeWatched();
  const session = new Session(settings, { run, watched, patience: watched ? RESTART_PATIENCE : 0 });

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
  // For a socket that connected before the session was there to track it.
  session.onRelease.push(() => server.closeAllConnections());
  if (missed) {
    const message = `Port ${missed} is taken, so this run is on ${port}. The browser keeps stored data per port: what the app saved there is back when ${missed} is free.`;
    session.notify({ code: 'port-taken', message });
  }

  function shown(url: string, open: () => unknown): void {
    session.url = url;
    if (session.ending) return;
    if (predecessor)
      session.onStop.push(after(RESUME_WAIT, () => resumed || session.app.tabs.length > 0 || open()));
    session.start();
  }
  return { session, shown };
}

/** For an app that is already running: a session that has nothing to do but say so. */
export function handOver(settings: Settings): Served {
  const session = new Session(settings);
  function shown(url: string): void {
    session.url = url;
    // A turn later, so that the caller can add its listeners and hooks.
    setImmediate(() => session.close({ reason: 'already-running' }));
  }
  return { session, shown };
}
