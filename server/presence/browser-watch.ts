// Tells the presence core which browser holds each tab, and when the browser of an awaited one has exited.
import type { Socket } from 'node:net';
import { until } from '../base/time.js';
import type { Browsers } from '../system/browsers.js';
import type { Peer } from '../system/system.js';
import type { Presence, PresenceEvent } from './core/state.js';

const POLL = 500;
/** For a browser that has exited to start itself again. */
const RESTART_WAIT = 2000;
const CONNECT_WAIT = 3000;

interface Core {
  readonly state: Presence;
  dispatch(event: PresenceEvent): void;
}

export class BrowserWatch {
  readonly #core: Core;
  #stopped = false;
  #browsers: Promise<Browsers> | undefined;
  /** One look-up at a time, since on some platforms each starts programs. */
  #queue: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(core: Core) {
    this.#core = core;
  }

  /** Also ends any program that a look-up has started. */
  stop(): void {
    this.#stopped = true;
    void this.#browsers?.then((browsers) => browsers.stop());
  }

  /** The visit `key` has spoken on this socket. */
  met(key: string, socket: Socket): void {
    const peer = peerOf(socket);
    if (!peer) return;
    this.#queue = this.#queue
      .then(async () => {
        const entry = this.#core.state.entries.find((one) => one.key === key);
        if (!entry || entry.browser || entry.state === 'closed' || this.#stopped) return;
        const browser = await (await this.#load()).behind(peer);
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
    const browser = peer && (await (await this.#load()).behind(peer).catch(() => undefined));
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
    if (this.#timer || this.#stopped || this.#awaited().size === 0) return;
    this.#timer = setTimeout(async () => {
      for (const browser of this.#awaited()) await this.#check(browser).catch(() => {});
      this.#timer = undefined;
      this.review();
    }, POLL).unref();
  }

  async #check(browser: string): Promise<void> {
    const browsers = await this.#load();
    if (!(await browsers.hasExited(browser))) return;
    const restores = this.#core.state.entries.some(
      (entry) => entry.browser === browser && entry.state !== 'lost',
    );
    let successor: string | undefined;
    const isFound = async (): Promise<boolean> => {
      successor = await browsers.successorOf(browser);
      return successor !== undefined || this.#stopped;
    };
    if (restores && browsers.mayRestart(browser)) await until(isFound, RESTART_WAIT);
    this.#core.dispatch({ type: 'browser-exited', browser, successor });
  }

  #awaited(): Set<string> {
    const browsers = new Set<string>();
    for (const { state, browser } of this.#core.state.entries)
      if (browser && state !== 'connected' && state !== 'closed') browsers.add(browser);
    return browsers;
  }

  #load(): Promise<Browsers> {
    this.#browsers ??= import('../system/browsers.js').then(({ Browsers }) => new Browsers());
    return this.#browsers;
  }
}

/** Nothing, unless it is a connection from this machine. */
function peerOf({ localPort: ours, remotePort: theirs, remoteAddress }: Socket): Peer | undefined {
  return ours && theirs && /^(::1$|(::ffff:)?127\.)/.test(`${remoteAddress}`) ? { ours, theirs } : undefined;
}
