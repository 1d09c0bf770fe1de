// The connection's state, from `connecting` to `stopped`, and what the page does with each message from the server.

import type { Boot, Channel, Launch, ServerMessage } from '../../server/shared/protocol.js';
import { Announcer } from './announcer.js';
import { Calls, callError, STOPPED } from './calls.js';
import { Inbox } from './inbox.js';
import { Line, type Loss } from './line.js';
import { Outage, showNotice } from './notice.js';
import { Outbox } from './outbox.js';
import { watchPage } from './page-events.js';
import { forgetOpenersTab, isAppWindow, keepLaunch, launchOf, type TabLaunch } from './tab.js';
import type { State, StopReason } from './types.js';

/** Long enough for the caller's own next step. */
const CLOSE_DELAY = 100;
/** For the steps of a save that is under way as the app restarts. Later calls would keep a page that polls from ever settling. */
const LAST_CALLS = 500;

const REFUSED = 'This tab is from an earlier start of the app, or is one tab too many. You can close it.';

export class Client {
  readonly line: Line = new Line({
    receive: (message, channel) => this.#receive(message, channel),
    changed: () => this.#channelsChanged(),
    // WebKit gives no `pagehide` to a page that a `javascript:` address replaces.
    cut: () => this.#announcer.reportSuccessor(),
    overflowed: () => this.#outbox.avoidSocket(),
    lost: (why) => this.#lose(why),
  });
  readonly #outbox = new Outbox(this.line);
  readonly inbox: Inbox = new Inbox(this.line);
  readonly calls: Calls = new Calls(this.line, this.#outbox, this.inbox);
  readonly #announcer: Announcer = new Announcer(this.line, this.#outbox, this.inbox);
  readonly #outage = new Outage(
    this.line,
    this.#outbox,
    this.calls,
    () => this.showsNotice && top === window,
  );
  state: State = 'connecting';
  reason: StopReason | undefined;
  channels: readonly Channel[] = [];
  roster: Extract<ServerMessage, { type: 'tabs' }> = { type: 'tabs', tabs: [], count: 0, held: false };
  showsNotice = true;
  launch: TabLaunch | undefined;
  /** The app has gone with something unconfirmed or unanswered, and with something that it never had. */
  #hasLost = false;
  #hasLostMessages = false;
  #answer: 'sent' | 'taken' | undefined;

  start(boot: Boot | undefined): void {
    const { line } = this;
    this.#outbox.onAdded = () => {
      if (line.leaving) this.#announcer.handOver();
      else if (this.state !== 'connecting' || top !== window) this.#outbox.flush();
      this.#outage.review();
    };
    addEventListener('beforeunload', (event) => {
      if (this.#outage.isDown && (this.#hasLost || this.calls.isUnconfirmed)) event.preventDefault();
    });
    this.inbox.on('lasttab:launch', (launch: Launch) => {
      this.launch = keepLaunch(line.boot as Boot, launch, false);
    });
    forgetOpenersTab();
    if (boot) this.#adopt(boot);
    if (top === window) watchPage(this.#announcer, line);
  }

  #adopt(boot: Boot): void {
    this.line.adopt(boot);
    this.launch = top === window ? launchOf(boot) : undefined;
    this.line.hello.launched = this.launch?.isFirst === true;
  }

  async quit(): Promise<void> {
    if (this.reason) return;
    await this.#askToEnd('quit');
    this.#stop('quit');
  }

  async finish(value: unknown): Promise<void> {
    this.#answer ??= 'sent';
    try {
      if (!(await this.#askToEnd('finish', value)))
        throw callError('The app has already stopped.', 'stopped');
      this.#answer = 'taken';
      this.#stop('finished');
      void this.#closeTab();
    } finally {
      if (this.#answer === 'sent') this.#answer = undefined;
      if (this.reason) this.#showNotice();
    }
  }

  /** Resolves with whether this is what has ended the app. */
  #askToEnd(type: 'quit' | 'finish', value?: unknown): Promise<unknown> {
    return this.calls.call(type, type, value ?? null).catch((error) => {
      if (error.code === 'reply-lost') return true;
      throw error;
    });
  }

  #receive(message: ServerMessage, channel: Channel | undefined): void {
    const { line, inbox } = this;
    if ('seq' in message) inbox.receive(message);
    else if (message.type === 'receipt') this.calls.confirm(message);
    else if (message.type === 'welcome') this.#welcome(message, channel);
    else if (message.type === 'tabs') {
      this.roster = message;
      inbox.emit('lasttab:tabs', message.tabs);
    } else if (message.type === 'ping') this.#heartbeat(channel);
    else if (message.type === 'sync') void line.tell({ type: 'synced' });
    else if (message.type === 'twin' && !line.mayBeLeaving) void line.tell({ type: 'stays' });
    else if (message.type === 'twin' || message.type === 'rename') this.#announcer.rename();
    else if (message.type === 'full') this.#stop('refused');
    else if (message.type === 'closed' && message.restart) this.#restart();
    else if (message.type === 'closed') this.#stop(message.reason);
    else if (message.type === 'manifest') {
      const manifest = document.querySelector<HTMLLinkElement>('link[rel~=manifest]');
      if (manifest) void line.tell({ type: 'manifest', url: manifest.href.replace(location.origin, '') });
    } else if (message.type === 'navigate') {
      // Setting `location` would not load a page whose address differs only in its fragment.
      history.replaceState(null, '', location.origin + message.path);
      location.reload();
    }
    this.#outage.review();
  }

  #welcome(
    { boot, forgotten }: Extract<ServerMessage, { type: 'welcome' }>,
    channel: Channel | undefined,
  ): void {
    if (boot && !this.line.boot) this.#adopt(boot);
    this.calls.confirm({ n: forgotten, forgotten });
    this.calls.reportAgain();
    this.inbox.resume();
    if (channel === 'websocket') this.#outbox.rewind();
    this.#outbox.flush();
    this.#announcer.reportVisibility();
    this.#announcer.reportAttempt();
    this.#channelsChanged();
  }

  /** Both channels carry it. The browser answers a WebSocket's ping by itself. */
  #heartbeat(channel: Channel | undefined): void {
    const { line } = this;
    if (channel === 'sse' && line.up.has('websocket')) return;
    if (channel === 'sse') void line.tell({ type: 'pong' });
    line.open();
    this.inbox.emit('lasttab:heartbeat');
  }

  #channelsChanged(): void {
    if (this.reason) return;
    this.channels = [...this.line.up];
    if (this.channels.length > 0) this.state = 'connected';
    else if (this.state === 'connected') this.state = 'reconnecting';
    this.#outage.review();
    this.inbox.emit('lasttab:state', this.state);
  }

  #restart(): void {
    this.line.isDone = true;
    this.calls.lastCallAt ??= performance.now() + LAST_CALLS;
    this.inbox.stopWaiting();
    void this.calls.settled().then(() => this.line.search());
  }

  /** The channels stay until everything is settled. Closing them tells the server that it has everything. */
  #stop(reason: StopReason): void {
    if (this.reason) return;
    this.reason = reason;
    this.state = 'stopped';
    this.channels = [];
    this.line.stopped = true;
    this.line.isDone ||= reason === 'quit' || reason === 'finished';
    this.inbox.stopWaiting();
    void this.calls.settled().then(() => this.line.close());
    this.inbox.emit('lasttab:state', this.state);
    // What it says depends on whether this page's answer is the one that was taken.
    if (this.#answer !== 'sent') this.#showNotice();
    if (reason === 'quit' && isAppWindow()) void this.#closeTab();
  }

  #lose(why: Loss): void {
    this.#hasLost = this.calls.isUnconfirmed;
    const count = this.calls.end();
    if (count > 0) {
      this.#hasLostMessages = true;
      const error = new Error(`The app stopped before it confirmed ${count} of this page’s messages.`);
      this.inbox.emit('lasttab:error', error);
    }
    if (why === 'restarted' && !this.reason) location.reload();
    else if (!this.reason) this.#stop(why as StopReason);
    else if (count > 0) this.#showNotice();
  }

  #showNotice(): void {
    if (!this.showsNotice) return;
    if (this.#hasLostMessages) showNotice(`${STOPPED} What this page sent last may not have been saved.`);
    else if (this.reason === 'refused') showNotice(REFUSED);
    else showNotice(`${this.#answer === 'taken' ? 'Done.' : STOPPED} You can close this tab.`);
  }

  /** Where the browser declines, the notice stays. */
  async #closeTab(): Promise<void> {
    await Promise.all([this.#outbox.emptied(), this.calls.uploader.finished()]);
    if (!this.#hasLostMessages) setTimeout(() => window.close(), CLOSE_DELAY);
  }
}
