// The app's window: its size and place, and under `standalone` its own browser. Loaded only for an app that has one.
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from '../base/errors.js';
import type { Events } from '../base/events.js';
import type { WindowOptions } from '../base/types.js';
import type { Endpoints } from '../channels/endpoints.js';
import type { Hub } from '../channels/hub.js';
import type { Program } from '../desktop/find-browser.js';
import { openBrowser } from '../desktop/open-browser.js';
import type { AskWindow, OwnBrowser } from '../desktop/own-browser.js';
import { readBounds, storedPath, writeBounds } from '../desktop/stored.js';
import { readBody } from '../http/request.js';
import { LAST_WORDS, PREFIX, type WindowSetup } from '../shared/protocol.js';
import type { Shutdown } from '../shutdown/shutdown.js';

/** Put here by the build. */
declare const WINDOW_SCRIPT: string;

const LONGEST_BODY = 64 * 1024;

/** The parts of the session that it needs. */
interface WindowHost {
  appId: string;
  className: string;
  events: Events;
  shutdown: Shutdown;
  endpoints: Endpoints;
  hub: Hub;
}

export class AppWindow {
  /** Until that turns out to be impossible. */
  wantsOwnBrowser: boolean;
  /** Where a standalone window was when the app closed it. */
  lastRoute: string | undefined;
  readonly #host: WindowHost;
  #browser: OwnBrowser | undefined;
  #closing: Promise<void> | undefined;

  constructor({ width, height, standalone = false }: WindowOptions, host: WindowHost) {
    this.wantsOwnBrowser = standalone;
    this.#host = host;
    const { appId, endpoints, hub, events, shutdown } = host;
    endpoints.scripts.set(
      WINDOW_SCRIPT,
      (): WindowSetup => ({
        bounds: readBounds(appId) ?? (width && height ? { width, height } : undefined),
        standalone: this.isStandalone,
        run: hub.boot.run,
      }),
    );
    endpoints.routes.set('POST window', async (req, res) => {
      const body = await readBody(req, LONGEST_BODY);
      writeBounds(
        appId,
        attempt(() => JSON.parse(`${body}`)),
      );
      res.writeHead(204).end();
    });
    if (!standalone) return;
    // A link to another site opens in the default browser.
    endpoints.routes.set('POST link', async (req, res) => {
      const url = URL.parse((await readBody(req, LONGEST_BODY)) ?? '');
      const isLink = url !== null && /^https?:$/.test(url.protocol);
      if (isLink) void openBrowser(url.href, {}, events.notify);
      res.writeHead(isLink ? 204 : 400).end();
    });
    // A page is sent here to cancel its dialog.
    endpoints.routes.set('GET stay', (_req, res) => res.writeHead(204).end());
    shutdown.lastSteps.push(() => this.#browser?.quit());
  }

  /** Later launches are then the app's to show. */
  get isStandalone(): boolean {
    return this.wantsOwnBrowser && this.#browser !== undefined;
  }

  /** Resolves with whether it has begun. If the browser fails later, `instead` opens the app. */
  async start(program: Program, url: string, instead: () => unknown): Promise<boolean> {
    const { appId, className, events, shutdown } = this.#host;
    const { OwnBrowser, obstacleTo } = await import('../desktop/own-browser.js');
    const giveUp = (why: string): void => {
      this.wantsOwnBrowser = false;
      events.notify({
        code: 'no-window',
        message: `The window cannot be standalone, as ${why}. This is a plain window.`,
      });
    };
    await this.#browser?.quit();
    const profile = storedPath(appId, 'profile');
    const obstacle = obstacleTo(program, profile);
    if (obstacle) giveUp(obstacle);
    if (obstacle || shutdown.ending) return !obstacle;
    this.#browser = new OwnBrowser(program, profile, className, url, (why, hasWindow) => {
      if (shutdown.ending) return;
      giveUp(why);
      if (!hasWindow) instead();
    });
    return true;
  }

  async toFront(): Promise<AskWindow | undefined> {
    return this.#browser?.toFront();
  }

  /** A page that had been told of the end could no longer save. So a standalone window is closed first, as by hand. */
  close(): Promise<void> | undefined {
    if (!this.isStandalone || this.#closing) return this.#closing;
    const { work, timeout } = this.#host.shutdown;
    const done = work.add({ name: 'the window’s closing', kind: 'work', isEarly: true });
    this.#closing = (async () => {
      this.lastRoute = await this.#browser?.route();
      await this.#browser?.closePages(`${PREFIX}stay`, timeout);
      await sleep(LAST_WORDS);
      done();
    })();
    return this.#closing;
  }
}
