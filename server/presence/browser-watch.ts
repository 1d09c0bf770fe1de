// Tells the presence core which browser holds each tab, and when the browser of an awaited one has exited.
import type { Socket } from 'node:net';
import { until } from '../base/time.js';
import { Browsers } from '../system/browsers.js';
import type { Peer } from '../system/connections.js';
import type { Presence, PresenceEvent } from './core/state.js';

const POLL = 500;
/** For a browser that has exited to start itself again, as it does for an update. It then restores its tabs. */
const RESTART_WAIT = 2000;
const CONNECT_WAIT = 3000;

interface Core {
  readonly state: Presence;
  dispatch(event: PresenceEvent): void;
}

export class BrowserWatch {
  readonly #core: Core;
  readonly #stopping: AbortSignal;
  readonly #browsers: Browsers;
  /** One look-up at a time, since on some platforms each starts programs. */
  #queue: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(core: Core, stopping: AbortSignal) {
    this.#core = core;
    this.#stopping = stopping;
    this.#browsers = new Browsers(stopping);
  }

  /** The visit `key` has spoken on this socket. */
  met(key: string, socket: Socket): void {
    const peer = peerOf(socket);
    if (!peer) return;
    this.#queue = this.#queue
      .then(async () => {
        const entry = this.#core.state.entries.find((one) => one.key === key);
        if (!entry || entry.browser || entry.state === 'closed' || this.#stopping.aborted) return;
        const browser = await this.#browsers.behind(peer);
        if (!browser) return;
        this.#core.dispatch({ type: 'browser-found', key, browser });
        this.review();
      })
      // A look-up that fails is only evidence that is missing: the usual waits stand.
      .catch(() => {});
  }

  /** Whether the other end is the very browser that has one of the tabs, which may only now be connecting. */
  async isTabsBrowser(socket: Socket): Promise<boolean> {
    const peer = peerOf(socket);
    const browser = peer && (await this.#browsers.behind(peer).catch(() => undefined));
    return (
      browser !== undefined &&
      until(() => this.#core.state.entries.some((entry) => entry.browser === browser), CONNECT_WAIT)
    );
  }

  isOnThisMachine(key: string): boolean {
    return this.#core.state.entries.some((entry) => entry.key === key && entry.browser);
  }

  /** To be called when the tabs have changed. Nothing is polled unless one is awaited. */
  review(): void {
    if (this.#timer || this.#stopping.aborted || this.#awaited().size === 0) return;
    this.#timer = setTimeout(async () => {
      for (const browser of this.#awaited()) await this.#check(browser).catch(() => {});
      this.#timer = undefined;
      this.review();
    }, POLL).unref();
  }

  async #check(browser: string): Promise<void> {
    const browsers = this.#browsers;
    if (!(await browsers.hasExited(browser))) return;
    const restores = this.#core.state.entries.some(
      (entry) => entry.browser === browser && entry.state !== 'lost',
    );
    let successor: string | undefined;
    const isFound = async (): Promise<boolean> => {
      successor = await browsers.successorOf(browser);
      return successor !== undefined;
    };
    if (restores && browsers.mayRestart(browser)) await until(isFound, RESTART_WAIT, this.#stopping);
    this.#core.dispatch({ type: 'browser-exited', browser, successor });
  }

  #awaited(): Set<string> {
    const browsers = new Set<string>();
    for (const { state, browser } of this.#core.state.entries)
      if (browser && state !== 'connected' && state !== 'closed') browsers.add(browser);
    return browsers;
  }
}

/** Nothing, unless it is a connection from this machine. */
function peerOf({ localPort: ours, remotePort: theirs, remoteAddress }: Socket): Peer | undefined {
  return ours && theirs && /^(::1$|(::ffff:)?127\.)/.test(`${remoteAddress}`) ? { ours, theirs } : undefined;
}
