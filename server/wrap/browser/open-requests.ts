// Answers a command's request to open a browser, so that it gets one tab, and that is ours.
import type { AppServer } from '../../app/host.js';
import { until } from '../../base/time.js';
import type { ServerOptions } from '../../base/types.js';
import { openBrowser } from '../../desktop/open-browser.js';
import { pathOf, portOf, type Target } from '../proxy/target.js';
import { localUrl } from '../servers/printed.js';

/** A tool that opens its own tab as it starts does so within this long of saying that it is ready. */
const START_UP = 2000;
/** For the tab that we have opened to connect. */
const TAB_WAIT = 30_000;

interface Servers {
  target(): Target | undefined;
  offer(url: URL): void;
}

export class OpenRequests {
  /** When the command was last seen to be starting. */
  startingAt = Infinity;
  readonly #appServer: AppServer;
  readonly #options: ServerOptions;
  readonly #servers: Servers;
  #hasOpened = false;

  constructor(appServer: AppServer, options: ServerOptions, servers: Servers) {
    this.#appServer = appServer;
    this.#options = options;
    this.#servers = servers;
  }

  async open(asked: URL): Promise<void> {
    const { session, open } = this.#appServer;
    const { target, offer } = this.#servers;
    const url = localUrl(asked.href);
    const isShown = (): boolean => {
      const shown = target();
      return Boolean(url && shown && portOf(url) === portOf(shown.url));
    };
    const isStarting =
      !this.#hasOpened && (!session.tabs.hasBeenReached || performance.now() - this.startingAt < START_UP);
    this.#hasOpened ||= url !== undefined;
    if (url && !isShown()) {
      // If it becomes the server that is shown, our own tab stands for this one.
      offer(url);
      await until(() => target() !== undefined || session.shutdown.ending !== undefined, Infinity);
      if (await until(isShown, START_UP)) return;
    }
    if (!url || !isShown()) await openBrowser(asked.href, this.#options, session.events.notify);
    else if (!isStarting) await open(pathOf(url));
    else if (pathOf(url) !== pathOf((target() as Target).url)) await this.goTo(url);
  }

  /** Sends our tab there. It may only now be loading. */
  async goTo(url: URL): Promise<void> {
    const { session, open } = this.#appServer;
    const { hub, shutdown } = session;
    await until(() => !hub.empty || shutdown.ending !== undefined, TAB_WAIT);
    if (!shutdown.ending && !hub.navigate(pathOf(url))) await open(pathOf(url));
  }
}
