// Tells the presence core which browser holds each tab, and when the browser of an awaited one has exited.
import type { Socket } from 'node:net';
import type { Entry, PresenceEvent } from '../presence/state.js';
import type { Browsers } from './browser.js';

const POLL = 500;

export interface Tabs {
  entries(): readonly Entry[];
  dispatch(event: PresenceEvent): void;
}

export class BrowserWatch {
  readonly #tabs: Tabs;
  readonly #signal: AbortSignal;
  #browsers: Promise<Browsers> | undefined;
  /** One look-up at a time, since on some platforms each starts programs. */
  #queue: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  /** Aborting `signal` ends the watch, and any program that it has started. */
  constructor(tabs: Tabs, signal: AbortSignal) {
    this.#tabs = tabs;
    this.#signal = signal;
  }

  /** The visit `key` has spoken on this socket. */
  met(key: string, { localPort: ours, remotePort: theirs, remoteAddress }: Socket): void {
    if (!ours || !theirs || !/^(::1$|(::ffff:)?127\.)/.test(`${remoteAddress}`)) return;
    this.#queue = this.#queue
      .then(async () => {
        const entry = this.#tabs.entries().find((one) => one.key === key);
        if (!entry || entry.browser || entry.state === 'closed' || this.#signal.aborted) return;
        const browser = await (await this.#load()).behind({ ours, theirs });
        if (!browser) return;
        this.#tabs.dispatch({ type: 'browser-found', key, browser });
        this.review();
      })
      // A look-up that fails is only evidence that is missing: the usual waits stand.
      .catch(() => {});
  }

  /** To be called when the tabs have changed. Nothing is polled unless one is awaited. */
  review(): void {
    if (this.#timer || this.#signal.aborted || this.#awaited().size === 0) return;
    this.#timer = setTimeout(async () => {
      for (const browser of this.#awaited()) {
        const exited = await (await this.#load()).hasExited(browser).catch(() => false);
        if (exited) this.#tabs.dispatch({ type: 'browser-exited', browser });
      }
      this.#timer = undefined;
      this.review();
    }, POLL).unref();
  }

  #awaited(): Set<string> {
    const browsers = new Set<string>();
    for (const { state, browser } of this.#tabs.entries())
      if (browser && state !== 'connected' && state !== 'closed') browsers.add(browser);
    return browsers;
  }

  #load(): Promise<Browsers> {
    this.#browsers ??= import('./browser.js').then(({ Browsers }) => new Browsers(this.#signal));
    return this.#browsers;
  }
}
