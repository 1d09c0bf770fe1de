// One run of one app: its events, its tabs and its shutdown. Every entry point makes one, and mounts it on a server.

import { isInCodespace, isOverSsh, isWrapped, packed, starter, tellStarter } from '../base/environment.js';
import { Events } from '../base/events.js';
import { randomSecret } from '../base/secrets.js';
import type { App, CommonOptions } from '../base/types.js';
import { Delivery } from '../calls/delivery.js';
import type { FunctionTable } from '../calls/functions.js';
import type { EndpointHost } from '../channels/endpoints.js';
import { Hub } from '../channels/hub.js';
import { thisLaunch } from '../desktop/handshake.js';
import { appIdOf } from '../desktop/stored.js';
import { FileUrls } from '../http/file-urls.js';
import type { Rules } from '../presence/core/state.js';
import { Tabs } from '../presence/tabs.js';
import type { Boot } from '../shared/protocol.js';
import { type Ending, Shutdown } from '../shutdown/shutdown.js';
import { noteAppName } from '../shutdown/task.js';
import { createHandle } from './handle.js';
import { Opener } from './opener.js';
import { DEFAULT_WAITS, rulesOf } from './options.js';

/** A page outlasts the server's own wait for it, so that it is never the one to give up first. */
const EXTRA_RETRY_TIME = 3000;

export interface Session {
  readonly app: App;
  readonly name: string;
  readonly events: Events;
  readonly tabs: Tabs;
  readonly delivery: Delivery;
  readonly hub: Hub;
  readonly shutdown: Shutdown;
  readonly endpoints: EndpointHost;
  readonly opener: Opener;
  /** Whether another run will take this one's place. */
  restarts(ending: Ending): boolean;
  /** The app can be opened at `url`, so the wait for its first tab begins. */
  begin(url: string): void;
}

interface Run {
  /** For an app that was given no name. */
  name: string;
  /** Where the app has an identity of its own, and with it a launch that pages may know of. */
  appId?: string;
  functions?: FunctionTable | undefined;
  /** This run's id, when it is also on record. */
  id?: string;
  /** How long pages look for a server that has vanished. */
  retryTime?: number;
  /** It listens where other machines can connect. */
  exposed?: boolean;
  restarts?(ending: Ending): boolean;
}

export function createSession(options: CommonOptions, run: Run): Session {
  const { name = run.name, drainTimeout = DEFAULT_WAITS.drainTimeout } = options;
  const { functions, restarts = () => false } = run;
  const rules = rulesOf(options, { remote: mayBeRemote(options, run), wrapped: isWrapped() });
  const events = new Events();
  const shutdown = new Shutdown(drainTimeout, events);
  const delivery = new Delivery(functions, events, shutdown, () => opener.window?.close());
  const tabs = new Tabs(rules, delivery, events, shutdown);
  const hub = new Hub(bootOf(options, run, rules), { tabs, delivery, shutdown }, restarts);
  const files = new FileUrls();
  const endpoints: EndpointHost = {
    hub,
    routes: new Map([
      ['GET file/', files.serve],
      ['HEAD file/', files.serve],
    ]),
    scripts: new Map(),
  };
  const identity = identityOf(options, run);
  const opener: Opener = new Opener(options, { ...identity, events, shutdown, endpoints });
  joinProcess(shutdown, options);

  let address = '';
  const begin = (url: string): void => {
    address = url;
    tellStarter({ event: 'ready', url, pid: process.pid });
    tabs.expectFirst();
    const icon = process.platform === 'linux' && !starter() && packed()?.icon;
    if (icon) {
      const item = { ...identity, name, icon, hostname: new URL(url).hostname };
      // With nowhere to write, the app still runs.
      import('../desktop/menu.js').then(({ addToMenu }) => addToMenu(item)).catch(() => {});
    }
  };
  const folderName = options.name ?? `lasttab-${identity.appId}`;
  const app = createHandle({ events, tabs, delivery, shutdown, files, url: () => address, folderName });
  noteAppName(name);
  return { app, name, events, tabs, delivery, hub, shutdown, endpoints, opener, restarts, begin };
}

function identityOf({ name }: CommonOptions, run: Run): { appId: string; className: string } {
  const program = packed() ? `path:${process.execPath}` : `program:${process.cwd()} ${process.argv[1]}`;
  const appId = run.appId ?? appIdOf(name === undefined ? program : `name:${name}`);
  return { appId, className: name !== undefined && /^\w[\w.-]*$/.test(name) ? name : appId };
}

function mayBeRemote({ allowHosts = [] }: CommonOptions, { exposed = false }: Run): boolean {
  return isOverSsh() || isInCodespace() || allowHosts.length > 0 || exposed;
}

function bootOf(options: CommonOptions, run: Run, rules: Rules): Omit<Boot, 'event'> {
  const lostFor = rules.lostInLiveBrowser ?? rules.reconnectTimeout;
  return {
    run: run.id ?? randomSecret(),
    patience: Math.min(Math.max(lostFor + EXTRA_RETRY_TIME, run.retryTime ?? 0), 2 ** 31),
    server: { name: options.name ?? run.name, startedAt: Date.now(), keepAlive: rules.keepAlive },
    input: options.input,
    functions: [...(run.functions?.keys() ?? [])],
    launch: run.appId ? thisLaunch() : undefined,
  };
}

/** Signals close the app. What its closing does to the process is up to `own`. */
function joinProcess(shutdown: Shutdown, { signals = true, signal }: CommonOptions): void {
  const quit = (): boolean => shutdown.close({ reason: 'quit' });
  if (signals) shutdown.followSignals();
  if (signal?.aborted) setImmediate(quit);
  signal?.addEventListener('abort', quit);
  shutdown.onRelease(() => signal?.removeEventListener('abort', quit));
  void shutdown.closed.then(({ reason }) => tellStarter({ event: 'closed', reason }));
}
