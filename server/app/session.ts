// One run of one app: its events, its tabs and its shutdown. Every front door makes one, and mounts it on a server.
import { Events } from '../app/events.js';
import type { App } from '../app/handle.js';
import { randomSecret } from '../basics/secrets.js';
import { isWrapped } from '../command/mark.js';
import { callback, checkValue, text } from '../options/check.js';
import type { CommonOptions } from '../options/types.js';
import { DEFAULT_WAITS, rulesOf } from '../options/waits.js';
import { isInCodespace, isOverSsh } from '../remote/places.js';
import { exitAfterOutput } from '../shutdown/exit.js';
import { type Ending, Shutdown } from '../shutdown/shutdown.js';
import { Tabs } from '../tabs/tabs.js';

/** A page outlasts the server's own wait for it, so that it is never the one to give up first. */
const EXTRA_PATIENCE = 3000;

export interface Session {
  readonly app: App;
  readonly name: string;
  readonly events: Events;
  readonly tabs: Tabs;
  readonly shutdown: Shutdown;
  /** The app can be opened at `url`, so the wait for its first tab begins. */
  begin(url: string): void;
}

interface Run {
  /** For an app that was given no name. */
  name: string;
  /** This run's id, when it is also on record. */
  id?: string;
  /** How long pages look for a server that has vanished. */
  patience?: number;
  /** It listens where other machines can connect. */
  exposed?: boolean;
  restarts?(ending: Ending): boolean;
}

export function createSession(options: CommonOptions, run: Run): Session {
  const {
    name = run.name,
    signals = true,
    signal,
    exit,
    drainTimeout = DEFAULT_WAITS.drainTimeout,
  } = options;
  const rules = rulesOf(options, {
    remote: isOverSsh() || isInCodespace() || !!options.allowHosts?.length || !!run.exposed,
    wrapped: isWrapped(),
  });
  const lostFor = rules.lostInLiveBrowser ?? rules.reconnectTimeout;
  const boot = {
    run: run.id ?? randomSecret(),
    patience: Math.min(Math.max(lostFor + EXTRA_PATIENCE, run.patience ?? 0), 2 ** 31),
    server: { name, startedAt: Date.now(), keepAlive: rules.keepAlive },
    input: options.input,
  };
  const events = new Events();
  const shutdown = new Shutdown(drainTimeout, events);
  const tabs = new Tabs({ rules, boot, restarts: run.restarts ?? (() => false) }, events, shutdown);

  const quit = (): boolean => shutdown.close({ reason: 'quit' });
  if (signals) shutdown.followSignals();
  if (signal?.aborted) setImmediate(quit);
  signal?.addEventListener('abort', quit);
  shutdown.onRelease(() => signal?.removeEventListener('abort', quit));
  // A turn later, so that code which awaits `closed` runs first.
  void shutdown.closed.then(({ exitCode }) => {
    if (exit && !shutdown.ending?.byOwner) setImmediate(() => exitAfterOutput(exitCode));
  });

  let address = '';
  const app: App = {
    get url() {
      return address;
    },
    get tabs() {
      return shutdown.hooksRan ? [] : tabs.list();
    },
    closed: shutdown.closed,
    on: events.on,
    broadcast(name, data) {
      checkValue("An event's name", name, text);
      if (!shutdown.ending) tabs.hub.broadcast(name, data);
    },
    hold: (name = 'work') => tabs.hold(name),
    onShutdown(hook) {
      checkValue('A shutdown hook', hook, callback);
      shutdown.addHook(hook);
    },
    close() {
      quit();
      return shutdown.closed;
    },
  };
  const begin = (url: string): void => {
    address = url;
    tabs.expectFirst();
  };
  return { app, name, events, tabs, shutdown, begin };
}
