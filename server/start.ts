// Starts a server of our own. `launch` and the command line share it, and differ in what they serve.
// This half takes the port and opens the browser. The other, serve.ts, loads while the browser starts.
import { createServer, type Server } from 'node:http';
import { type Opening, openBrowser } from './desktop/browser.js';
import { claim } from './desktop/claim.js';
import { appIdOf } from './desktop/identity.js';
import { newRecord, writeRecord } from './desktop/record.js';
import { remoteHints } from './desktop/remote.js';
import { Auth, withToken } from './http/auth.js';
import { LOOPBACK } from './http/listen.js';
import { postpone } from './http/postpone.js';
import type { Notice } from './lifecycle/app.js';
import type { Session } from './lifecycle/session.js';
import { type Signal, watchSignals } from './lifecycle/signals.js';
import { settle } from './options/settings.js';
import type { ServerOptions } from './options/types.js';
import type { Served } from './serve.js';
import { LONGEST_TIMER } from './time.js';

/** The two steps may be taken in either order. */
export interface Start {
  /** Another process has the app, and this one only opens a tab on it. */
  alreadyRunning: boolean;
  /** Opens the browser at `path`, and begins the wait for a tab. Resolves with the URL for people. */
  show(path?: string): Promise<string>;
  /** `answer` adds the app's own listeners. It is not called when the app was already running. */
  serve(answer: (server: Server, session: Session) => void): Promise<Session>;
}

/** `fallback` names and identifies an app that was given no name. */
export async function start(
  options: ServerOptions,
  fallback: { name: string; identity: string },
): Promise<Start> {
  const settings = settle(options, fallback.name);
  const appId = appIdOf(options.name === undefined ? fallback.identity : `name:${options.name}`);
  // A running instance could not be given this launch's input.
  const single = options.port !== 0 && (options.singleInstance ?? options.input === undefined);
  // Node would wake every 30 s to look for slow requests, which on loopback are the app's own.
  const server = createServer({ connectionsCheckingInterval: LONGEST_TIMER });
  const resume = postpone(server);
  const claimed = await claim(server, appId, options.port, single);

  const { running } = claimed;
  const predecessor = running ? undefined : claimed.predecessor;
  const record = running ? running.record : newRecord(claimed.port, options.auth ?? true, predecessor);
  if (single && !running) writeRecord(appId, record);
  const auth = record.auth ? new Auth(record.secret, appId, record.port) : undefined;

  // What happens before there is a session is kept for it.
  let served: Served | undefined;
  const backlog: ((served: Served) => void)[] = [];
  const whenServed = (step: (served: Served) => void): unknown =>
    served ? step(served) : backlog.push(step);
  const notify = (notice: Notice): unknown => whenServed(({ session }) => session.notify(notice));
  const interrupt = (signal: Signal): unknown => whenServed(({ session }) => session.interrupt(signal));
  const unwatch = settings.signals ? watchSignals(interrupt, () => {}) : undefined;

  return {
    alreadyRunning: running !== undefined,

    async show(path = '/') {
      const address = `http://${LOOPBACK}:${record.port}${path}`;
      const url = withToken(address, auth?.token);
      const open = (): Promise<Opening> =>
        openBrowser(withToken(address, auth?.issueTicket(running?.ticket)), options, notify);
      // After a restart, the tab is already there.
      const opening = predecessor || settings.signal?.aborted ? 'unwanted' : await open();
      for (const hint of remoteHints(url, settings.allowHosts, opening === 'impossible')) notify(hint);
      whenServed(({ shown }) => shown(url, open));
      return url;
    },

    async serve(answer) {
      const { serve, handOver } = await import('./serve.js');
      served = running
        ? handOver(settings)
        : serve(settings, { ...claimed, server, appId, single, record, auth });
      unwatch?.();
      if (!running) answer(server, served.session);
      for (const step of backlog) step(served);
      resume();
      return served.session;
    },
  };
}
