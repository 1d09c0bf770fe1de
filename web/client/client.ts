// The connection's state, from `connecting` to `stopped`, and what the app can do with it.
import { type Boot, type Channel, MAX_ANSWER_BYTES, type ServerMessage } from '../../server/base/protocol.js';
import { Announcer } from './announcer.js';
import { type CallHost, type CallSupport, callError } from './api/proxy.js';
import { isAppWindow, sizeWindow } from './app-window.js';
import type { Loss } from './channels.js';
import { Line } from './line.js';
import { type Recipient, receive } from './messages.js';
import { showNotice } from './notice.js';
import { sizeOf, type Unnumbered } from './outbox.js';
import type { State, StopReason } from './types.js';

type Roster = Extract<ServerMessage, { type: 'tabs' }>;

export type WithCalls = (host: CallHost) => CallSupport;

const STOPPED = 'The app has stopped.';
/** Long enough for the caller's own next step. */
const CLOSE_DELAY = 100;

export class Client implements Recipient {
  readonly line: Line = new Line({
    receive: (message, channel) => {
      receive(this, message, channel);
      this.calls?.receive(message);
    },
    changed: () => this.channelsChanged(),
    // WebKit gives no `pagehide` to a page that a `javascript:` address replaces.
    cut: () => this.announcer.reportSuccessor(),
    lost: (why) => this.#lose(why),
  });
  readonly announcer: Announcer = new Announcer(this.line);
  state: State = 'connecting';
  reason: StopReason | undefined;
  channels: readonly Channel[] = [];
  roster: Roster = { type: 'tabs', tabs: [], count: 0, held: false };
  showsNotice = true;
  readonly calls: CallSupport | undefined;
  readonly #listeners = new EventTarget();
  #lostMessages = false;

  constructor(withCalls?: WithCalls) {
    const { outbox } = this.line;
    this.calls = withCalls?.({
      send: (name, args) => this.#send({ type: 'call', name, args }),
      confirmed: (n) => outbox.settle({ n }),
      tell: (progress) => outbox.tell(progress),
    });
  }

  start(boot: Boot | undefined): void {
    if (boot) this.line.adopt(boot);
    if (top !== window) return;
    this.announcer.start();
    // Only the window's first page, so that a reload keeps the size that the user has given it.
    if (boot?.window && this.line.hello.order === 1 && isAppWindow()) sizeWindow(boot.window);
  }

  on(name: string, listener: (value: never) => void): () => void {
    const relay = (event: Event): void => listener((event as CustomEvent<[never]>).detail[0]);
    this.#listeners.addEventListener(name, relay);
    return () => this.#listeners.removeEventListener(name, relay);
  }

  readonly emit = (name: string, value?: unknown): void => {
    // In an array, since `detail` turns `undefined` into `null`.
    this.#listeners.dispatchEvent(new CustomEvent(name, { detail: [value] }));
  };

  send(name: string, data: unknown): void {
    this.#send({ type: 'message', name, data });
  }

  #send(message: Unnumbered): number {
    if (this.reason) throw callError(STOPPED, 'stopped');
    const n = this.line.outbox.add(message);
    if (this.line.leaving) this.announcer.handOver();
    else if (this.state !== 'connecting' || top !== window) this.line.outbox.flush();
    return n;
  }

  /** Resolves once the server has every message, and the page every reply. */
  async drain(): Promise<void> {
    await this.line.drain();
    await this.calls?.settled();
  }

  async quit(): Promise<void> {
    if (this.reason) return;
    await this.#askToEnd('quit');
    this.stop('quit');
  }

  async finish(value: unknown): Promise<void> {
    const body = JSON.stringify(value) ?? 'null';
    if (sizeOf(body) > MAX_ANSWER_BYTES) throw new RangeError('The answer is over the limit of 16 MiB.');
    await this.#askToEnd('finish', body);
    this.stop('finished');
    void this.#closeTab();
  }

  channelsChanged(): void {
    if (this.reason) return;
    this.channels = [...this.line.channels.up];
    if (this.channels.length > 0) this.state = 'connected';
    else if (this.state === 'connected') this.state = 'reconnecting';
    this.emit('lasttab:state', this.state);
  }

  tabsChanged(roster: Roster): void {
    this.roster = roster;
    this.emit('lasttab:tabs', roster.tabs);
  }

  /** The channels stay until the last message is confirmed. Closing them tells the server that it has everything. */
  stop(reason: StopReason): void {
    if (this.reason) return;
    this.reason = reason;
    this.state = 'stopped';
    this.channels = [];
    this.line.stopped = true;
    void this.drain().then(() => this.line.channels.close());
    this.emit('lasttab:state', this.state);
    this.#showNotice();
    if (reason === 'quit' && isAppWindow()) void this.#closeTab();
  }

  /** The request follows the page's messages. A page that is leaving cannot wait, and the server does so instead. */
  async #askToEnd(route: string, body?: string): Promise<void> {
    const { line } = this;
    if (this.reason) throw new Error(STOPPED);
    if (line.outbox.tally && !line.leaving) await Promise.race([line.drain(), this.announcer.leaving()]);
    const response = await fetch(line.url(route), { method: 'POST', body, keepalive: line.leaving }).catch(
      (cause) => {
        throw new Error('The app could not be reached.', { cause });
      },
    );
    if (!response.ok) throw new Error(response.status === 503 ? STOPPED : await response.text());
  }

  #lose(why: Loss): void {
    const count = this.line.outbox.abandon();
    this.calls?.abandon();
    if (count > 0) {
      this.#lostMessages = true;
      this.emit(
        'lasttab:error',
        new Error(`The app stopped before it confirmed ${count} of this page’s messages.`),
      );
    }
    if (why === 'restarted' && !this.reason) location.reload();
    else if (!this.reason) this.stop(why as StopReason);
    else if (count > 0) this.#showNotice();
  }

  #showNotice(): void {
    if (!this.showsNotice) return;
    if (this.#lostMessages) showNotice(`${STOPPED} What this page sent last may not have been saved.`);
    else showNotice(`${this.reason === 'finished' ? 'Done.' : STOPPED} You can close this tab.`);
  }

  /** Where the browser declines, the notice stays. */
  async #closeTab(): Promise<void> {
    await this.line.outbox.emptied();
    if (!this.#lostMessages) setTimeout(() => window.close(), CLOSE_DELAY);
  }
}
