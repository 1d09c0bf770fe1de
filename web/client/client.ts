// The connection's state, from `connecting` to `stopped`, and what the app can do with it.
import {
  type Boot,
  type Channel,
  type ClientMessage,
  MAX_ANSWER_BYTES,
  MAX_MESSAGE_BYTES,
  type ServerMessage,
} from '../../server/base/protocol.js';
import { sizeOf } from '../../server/base/values/size.js';
import { Announcer } from './announcer.js';
import { Calls } from './api/calls.js';
import type { Loss } from './channels.js';
import { Delivery, STOPPED } from './delivery/delivery.js';
import { isAppWindow } from './is-app-window.js';
import { Line } from './line.js';
import { type Recipient, receive } from './messages.js';
import { showNotice } from './notice.js';
import { watchOutages } from './outage.js';
import type { State, StopReason } from './types.js';

type Roster = Extract<ServerMessage, { type: 'tabs' }>;

/** Long enough for the caller's own next step. */
const CLOSE_DELAY = 100;
/** For the steps of a save that is under way as the app restarts. Later calls would keep a page that polls from ever settling. */
const LAST_CALLS = 500;

export class Client implements Recipient {
  readonly line: Line;
  readonly delivery: Delivery;
  readonly announcer: Announcer;
  state: State = 'connecting';
  reason: StopReason | undefined;
  channels: readonly Channel[] = [];
  roster: Roster = { type: 'tabs', tabs: [], count: 0, held: false };
  showsNotice = true;
  readonly #listeners = new EventTarget();
  readonly #reviewOutage: () => void;
  #lostMessages = false;
  /** The page has asked for the app's end, or has heard of one after which it closes or reloads. */
  #isDone = false;
  #restartAt = Infinity;

  constructor() {
    const take = (message: ServerMessage, channel?: Channel): void => receive(this, message, channel);
    const line = new Line(
      {
        receive: take,
        changed: () => this.channelsChanged(),
        // WebKit gives no `pagehide` to a page that a `javascript:` address replaces.
        cut: () => this.announcer.reportSuccessor(),
        lost: (why) => this.#lose(why),
      },
      () => this.#reviewOutage(),
    );
    this.line = line;
    this.delivery = new Delivery(
      {
        line,
        receive: take,
        emit: this.emit,
        added: () => this.#sendAdded(),
        refuses: (type) =>
          line.stopped ||
          (type === 'call' && !line.leaving && performance.now() > this.#restartAt + LAST_CALLS),
        isGoing: () => this.#isDone || this.announcer.mayBeLeaving,
        mayBeLeaving: () => this.announcer.mayBeLeaving,
      },
      (delivery) => new Calls(delivery),
    );
    this.announcer = new Announcer(line, this.delivery);
    this.#reviewOutage = watchOutages(line, this.delivery, () => this.showsNotice && top === window);
  }

  start(boot: Boot | undefined): void {
    if (boot) this.line.adopt(boot);
    if (top === window) this.announcer.start();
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
    this.delivery.add('message', (n) => {
      const text = JSON.stringify({ type: 'message', n, name, data } satisfies ClientMessage);
      if (sizeOf(text) > MAX_MESSAGE_BYTES) throw new RangeError('The message is over the limit of 1 MiB.');
      return { text };
    });
  }

  #sendAdded(): void {
    if (this.line.leaving) this.announcer.handOver();
    else if (this.state !== 'connecting' || top !== window) this.delivery.outbox.flush();
  }

  restart(): void {
    this.#isDone = true;
    this.#restartAt = Math.min(this.#restartAt, performance.now());
    void this.delivery.settled().then(() => this.line.channels.search());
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
    this.#reviewOutage();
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
    this.#isDone ||= reason === 'quit' || reason === 'finished';
    void this.delivery.settled().then(() => this.line.channels.close());
    this.emit('lasttab:state', this.state);
    this.#showNotice();
    if (reason === 'quit' && isAppWindow()) void this.#closeTab();
  }

  /** The request follows the page's messages and files. A page that is leaving cannot wait, and the server does so instead. */
  async #askToEnd(route: string, body?: string): Promise<void> {
    const { line, delivery } = this;
    if (this.reason) throw new Error(STOPPED);
    this.#isDone = true;
    if (delivery.isUnconfirmed && !line.leaving) {
      const handedOver = Promise.all([delivery.confirmed(), delivery.calls.uploaded()]);
      await Promise.race([handedOver, this.announcer.leaving()]);
    }
    const response = await fetch(line.url(route), { method: 'POST', body, keepalive: line.leaving }).catch(
      (cause) => {
        this.#isDone = line.stopped;
        throw new Error('The app could not be reached.', { cause });
      },
    );
    if (!response.ok) throw new Error(response.status === 503 ? STOPPED : await response.text());
  }

  #lose(why: Loss): void {
    const count = this.delivery.end();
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
    await Promise.all([this.delivery.outbox.emptied(), this.delivery.calls.uploaded()]);
    if (!this.#lostMessages) setTimeout(() => window.close(), CLOSE_DELAY);
  }
}
