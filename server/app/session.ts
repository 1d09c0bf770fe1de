// One run of one app, with all of its parts. Every entry point makes one, and mounts it on a server.

import { mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import envPaths from 'env-paths';
import { callback, checkOptions, checkValue, pathOrUrl, text } from '../base/check.js';
import { isInCodespace, isOverSsh, packed, starter, tellStarter } from '../base/environment.js';
import { Events } from '../base/events.js';
import { randomSecret } from '../base/secrets.js';
import { onAbort } from '../base/time.js';
import type { App, CommonOptions, WindowOptions } from '../base/types.js';
import { Delivery } from '../calls/delivery.js';
import type { FunctionTable } from '../calls/functions.js';
import { Endpoints, entranceTo } from '../channels/endpoints.js';
import { Hub } from '../channels/hub.js';
import { thisLaunch, type Welcome } from '../desktop/handshake.js';
import { type Opening, openBrowser, type WindowOpening } from '../desktop/open-browser.js';
import { appIdFor } from '../desktop/stored.js';
import { type Auth, withToken } from '../http/token.js';
import type { Rules } from '../presence/core/state.js';
import { Tabs } from '../presence/tabs.js';
import type { Boot } from '../shared/protocol.js';
import { anyApp } from '../shutdown/process.js';
import { Shutdown } from '../shutdown/shutdown.js';
import { awaitable } from '../shutdown/task.js';
import { DEFAULT_WAITS, rulesOf } from './options.js';
import type { AppWindow } from './window.js';

/** A page outlasts the server's own wait for it, so that it is never the one to give up first. */
const EXTRA_RETRY_TIME = 3000;

/** What an entry point knows of this run, beside the user's options. Only a server of our own has the optional ones. */
interface Run {
  /** For an app that was given no name. */
  name: string;
  /** How long pages look for a server that has vanished. */
  retryTime?: number;
  functions?: FunctionTable | undefined;
  appId?: string;
  id?: string;
  origin?: string;
  auth?: Auth | undefined;
  /** It listens where other machines can connect. */
  isExposed?: boolean;
  /** A watcher will start another run in this one's place. */
  isWatched?: boolean;
  /** Another process has the app, and this one only opens a tab on it. */
  welcome?: Welcome | undefined;
}

export class Session {
  readonly events = new Events();
  readonly run: Run;
  readonly name: string;
  readonly appId: string;
  /** What the desktop knows the app by. */
  readonly className: string;
  readonly shutdown: Shutdown;
  readonly delivery: Delivery;
  readonly tabs: Tabs;
  readonly hub: Hub;
  readonly endpoints: Endpoints;
  readonly app: App;
  /** Only in an app that has a window, once that part has loaded. */
  window: AppWindow | undefined;
  /** Empty until `begin`. */
  url = '';
  readonly #options: CommonOptions;
  readonly #windowLoaded: Promise<void> | undefined;

  constructor(options: CommonOptions, run: Run) {
    const {
      name,
      allowHosts = [],
      drainTimeout = DEFAULT_WAITS.drainTimeout,
      signals = true,
      signal,
    } = options;
    const program = packed() ? `path:${process.execPath}` : `program:${process.cwd()} ${process.argv[1]}`;
    const rules = rulesOf(options, isOverSsh() || isInCodespace() || allowHosts.length > 0 || run.isExposed);
    this.#options = options;
    this.run = run;
    this.name = name ?? run.name;
    this.appId = run.appId ?? appIdFor(name, program);
    this.className = name !== undefined && /^\w[\w.-]*$/.test(name) ? name : this.appId;
    this.shutdown = new Shutdown(drainTimeout, this.events);
    this.delivery = new Delivery(run.functions, this.events, this.shutdown);
    this.tabs = new Tabs(rules, this.delivery, this.events, this.shutdown);
    this.hub = new Hub(this.#bootFor(rules), this, () => this.restarts);
    this.endpoints = new Endpoints(this.hub);
    this.app = createHandle(this, name ?? `lasttab-${this.appId}`);
    if (options.window) this.#windowLoaded = this.#loadWindow(options.window);
    anyApp.name = this.name;

    // These close the app. What its closing does to the process is up to `own`.
    const quit = (): boolean => this.shutdown.close({ reason: 'quit' });
    if (signals) this.shutdown.followSignals();
    if (signal?.aborted) setImmediate(quit);
    onAbort(this.shutdown.released, onAbort(signal, quit));
    void this.shutdown.closed.then(({ reason }) => tellStarter({ event: 'closed', reason }));
  }

  /** Under a watcher, SIGTERM means a restart. */
  get restarts(): boolean {
    return this.run.isWatched === true && this.shutdown.ending?.signal === 'SIGTERM';
  }

  /** The app can be opened at `url`, so the wait for its first tab begins. */
  begin(url: string): void {
    this.url = url;
    tellStarter({ event: 'ready', url, pid: process.pid });
    this.tabs.dispatch({ type: 'start' });
    const icon = process.platform === 'linux' && !starter() && packed()?.icon;
    if (!icon) return;
    const { appId, className, name } = this;
    const item = { appId, className, name, icon, hostname: new URL(url).hostname };
    // With nowhere to write, the app still runs.
    import('../desktop/menu.js').then(({ addToMenu }) => addToMenu(item)).catch(() => {});
  }

  /** Opens a tab or a window. On a server of our own, `address` is a path. */
  async open(address: string): Promise<Opening> {
    await this.#windowLoaded;
    const { origin = '', auth, welcome } = this.run;
    // A ticket works only once, so each try gets its own.
    const open = (start?: WindowOpening['start']): Promise<Opening> => {
      const url = withToken(origin + address, auth?.issueTicket(welcome?.ticket));
      return openBrowser(url, this.#options, this.events.notify, {
        url: entranceTo(url, this.className),
        start,
      });
    };
    const { window } = this;
    return window?.wantsOwnBrowser && !welcome
      ? open((browser, url) => window.start(browser, url, open))
      : open();
  }

  async #loadWindow(window: true | WindowOptions): Promise<void> {
    const { AppWindow } = await import('./window.js');
    this.window = new AppWindow(window === true ? {} : window, this);
    this.delivery.beforeFarewell = () => this.window?.close();
  }

  #bootFor({ lostInLiveBrowser, reconnectTimeout, keepAlive }: Rules): Omit<Boot, 'event'> {
    const { id = randomSecret(), retryTime = 0, functions, appId } = this.run;
    return {
      run: id,
      patience: Math.min(
        Math.max((lostInLiveBrowser ?? reconnectTimeout) + EXTRA_RETRY_TIME, retryTime),
        2 ** 31,
      ),
      server: { name: this.name, startedAt: Date.now(), keepAlive },
      input: this.#options.input,
      functions: [...(functions?.keys() ?? [])],
      launch: appId ? thisLaunch() : undefined,
    };
  }
}

/** The `App` that the user's code gets. */
function createHandle(session: Session, folderName: string): App {
  const { events, tabs, delivery, shutdown, endpoints } = session;
  let dataFolder: string | undefined;
  const broadcast = (name: string, data?: unknown, tab?: string): void => {
    checkValue("An event's name", name, text);
    if (!shutdown.ending) delivery.broadcast(name, data, tab);
  };
  return {
    get url() {
      return session.url;
    },
    get dataFolder() {
      dataFolder ??= makeDataFolder(folderName);
      return dataFolder;
    },
    get tabs() {
      return shutdown.hooksRan ? [] : tabs.list();
    },
    closed: shutdown.closed,
    on: events.on,
    broadcast: (name: string, data?: unknown) => broadcast(name, data),
    send(tab: string, name: string, data?: unknown) {
      checkValue("A tab's id", tab, text);
      broadcast(name, data, tab);
    },
    fileUrl(path, options = {}) {
      checkValue('A file’s path', path, pathOrUrl);
      checkOptions('fileUrl', options, { download: text });
      return endpoints.files.add(path instanceof URL ? fileURLToPath(path) : path, options.download);
    },
    hold: (name = 'work') => tabs.hold(name),
    onShutdown(hook) {
      checkValue('A shutdown hook', hook, callback);
      shutdown.addHook(hook);
    },
    close() {
      shutdown.close({ reason: 'quit' });
      return awaitable(shutdown.closed);
    },
  };
}

/** Users' files hang on this name. Only what could not be one folder's name on every system is changed. */
function makeDataFolder(name: string): string {
  const safe = name.replace(/[<>:"/\\|?*\p{Cc}]|[. ]$/gu, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  const folder = starter()?.dataFolder ?? envPaths(safe, { suffix: '' }).data;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return folder;
}
