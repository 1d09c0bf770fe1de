// Joins the open channels to the presence core: their evidence goes in, and the server's events go out.
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Message } from '../../base/app.js';
import {
  type Boot,
  type Call,
  type Channel,
  type ClientMessage,
  type Hello,
  MAX_CALL_MESSAGE_BYTES,
  MAX_MESSAGE_BYTES,
  NO_API,
  type ServerMessage,
  type Tab,
} from '../../base/protocol.js';
import { isFromBrowser } from '../../http/request.js';
import type { WorkSource } from '../../shutdown/work.js';
import type { Effect, PresenceEvent } from '../core/state.js';
import type { CallHandler } from './call-handler.js';
import { Inbox, MESSAGES_PER_SECOND } from './inbox.js';
import { LastWords } from './last-words.js';
import { Link } from './link.js';
import { Manifests } from './manifests.js';
import { parseMessage, visitOf } from './parse.js';
import { type Frame, frame, Replay } from './replay.js';
import type { Outcome, Transport, TransportEvents } from './transport.js';

/** Browsers allow six connections to a host, and the app needs its share. */
const MAX_STREAMS = 3;
/** A whole list for every tab would grow with the square of their number. */
const LISTED_TABS = 50;

const TOO_FAST = `More than ${MESSAGES_PER_SECOND} messages a second: some were dropped.`;

const PING = frame({ type: 'ping' });

export interface HubHost {
  boot: Omit<Boot, 'seq'>;
  dispatch(event: PresenceEvent): void;
  /** Whether this visit's browser may have to unload tabs. */
  mayLackMemory(key: string): boolean;
  roster(limit: number): { tabs: Tab[]; count: number; held: boolean };
  deliver(message: Message): void;
  /** A browser, by its own account, has spoken for this visit on this socket. */
  met(key: string, socket: Socket): void;
  /** Waits for a page that is still loading, until the returned function is called. */
  expectPage(): () => void;
}

export class Hub implements WorkSource {
  readonly manifests: Manifests = new Manifests(() => {
    for (const { transport } of this.#links.values()) transport.offer(frame({ type: 'manifest' }));
  });
  /** Present in an app that has an `api`. */
  calls: CallHandler | undefined;
  readonly #host: HubHost;
  readonly #links = new Map<number, Link>();
  readonly #streams = new Set<Link>();
  readonly #expected = new Set<() => void>();
  readonly #replay = new Replay();
  readonly #inbox = new Inbox();
  readonly #lastWords = new LastWords();
  #nextId = 0;
  #resumed = false;
  #roster: Frame | undefined;
  #rosterTimer: NodeJS.Timeout | undefined;
  #farewell: Frame | undefined;
  #disconnected = false;

  constructor(host: HubHost) {
    this.#host = host;
  }

  get boot(): Boot {
    return { ...this.#host.boot, seq: this.#replay.last };
  }

  /** The most that one message from a page may have. */
  get maxMessageBytes(): number {
    return this.calls ? MAX_CALL_MESSAGE_BYTES : MAX_MESSAGE_BYTES;
  }

  /** A tab of the run before this one has found it. */
  get resumed(): boolean {
    return this.#resumed;
  }

  resume(): void {
    this.#resumed = true;
  }

  get empty(): boolean {
    return this.#links.size === 0;
  }

  /** A page with no WebSocket still gets its events when the streams are taken: it polls. */
  grantStream(hello: Hello): 'stream' | 'poll' | 'none' {
    const { key } = visitOf(hello);
    if ([...this.#streams].filter((link) => link.key !== key).length < MAX_STREAMS) return 'stream';
    return this.#has(key, 'websocket') ? 'none' : 'poll';
  }

  /** Waits for a channel to join, which ends with the returned function. `hurry` makes it join at once. */
  expect(hurry: () => void): () => void {
    const arrived = this.#host.expectPage();
    this.#expected.add(hurry);
    if (this.#farewell) queueMicrotask(hurry);
    return () => {
      this.#expected.delete(hurry);
      arrived();
    };
  }

  join(hello: Hello, transport: Transport): TransportEvents {
    const id = this.#nextId++;
    const visit = visitOf(hello);
    const { key } = visit;
    const boot = hello.run ? undefined : this.boot;
    const link = new Link(hello, transport, Math.min(boot?.seq ?? hello.seq, this.#replay.last));
    this.#links.set(id, link);
    if (transport.channel === 'sse') this.#streams.add(link);
    if (this.#farewell) this.#lastWords.restart(true);

    transport.send(frame({ type: 'welcome', boot }));
    const answered = this.calls?.knows(key) === false ? this.#inbox.lastOf(hello.page) : 0;
    if (answered > 0) transport.send(frame({ type: 'forgotten', n: answered }));
    this.#host.dispatch({
      type: 'open',
      visit,
      link: { id, channel: transport.channel },
      visible: hello.visible,
      loading: hello.loading,
    });
    this.met(hello, transport.request);
    // The current list is about to be replaced by one that has this tab in it.
    if (this.#rosterTimer) link.roster = this.#roster;
    const ready = (): void => {
      if (this.#links.has(id)) this.#pump(link);
    };
    ready();
    return {
      ready,
      pong: () => this.#host.dispatch({ type: 'pong', key }),
      receive: (text) => this.receive(hello, text),
      closed: (inOrder) => {
        const clean = inOrder || isWebKit(transport.request);
        if (this.#forget(id)) this.#host.dispatch({ type: 'drop', key, link: id, clean });
        // The stream now carries the replies.
        if (this.calls) for (const other of this.#linksOf(key)) this.#pump(other);
      },
    };
  }

  met(hello: Hello, req: IncomingMessage): void {
    if (isFromBrowser(req)) this.#host.met(visitOf(hello).key, req.socket);
  }

  /** Takes one message, from a WebSocket or a POST. */
  receive(hello: Hello, text: string): Outcome {
    const message = parseMessage(text);
    if (message?.type === 'synced') return 'synced';
    if (!message || this.#disconnected) return undefined;
    if (message.type === 'message' || message.type === 'call') return this.#accept(hello, message);
    this.#hear(hello, message);
    return undefined;
  }

  /** What the app itself has sent goes on once, and gets a receipt. */
  #accept(hello: Hello, message: Extract<ClientMessage, { type: 'message' | 'call' }>): Outcome {
    const { n } = message;
    const verdict = this.#inbox.judge(
      hello.page,
      n,
      performance.now(),
      !(message.type === 'call' && this.calls),
    );
    if (verdict === 'new' && message.type === 'call') this.#call(hello, message);
    if (verdict === 'new' && message.type === 'message')
      this.#host.deliver({ name: message.name, data: message.data, tab: hello.tab });
    if (this.#farewell) this.#lastWords.restart(!this.empty);
    const refusal = verdict === 'too-fast' ? { refused: TOO_FAST } : {};
    return { receipt: { type: 'receipt', n, ...refusal }, isUrgent: message.type === 'message' };
  }

  /** A client that is bundled with the page can call, whatever the app is. */
  #call(hello: Hello, call: Call): void {
    const visit = visitOf(hello);
    if (this.calls) this.calls.call(visit, call);
    else
      for (const { transport } of this.#linksOf(visit.key))
        transport.send(frame({ type: 'failure', id: call.n, seq: call.n, error: NO_API }));
  }

  #hear(hello: Hello, message: Exclude<ClientMessage, { type: 'message' | 'call' | 'synced' }>): void {
    const visit = visitOf(hello);
    const { key } = visit;
    if (message.type === 'manifest') this.manifests.add(message.url);
    else if (message.type === 'expect') this.#inbox.expect(hello.page, message.n, performance.now());
    else if (message.type === 'progress') this.calls?.progress(key, message);
    else if (message.type === 'goodbye') {
      if (message.part) this.#lastWords.goodbye(key, message.part);
      const asleep =
        message.asleep === 'yes' || (message.asleep !== undefined && this.#host.mayLackMemory(key));
      this.#host.dispatch({ ...message, visit, asleep });
      this.calls?.left(key);
    } else {
      if (message.type === 'rename') for (const link of this.#linksOf(key)) link.hello.tab = message.tab;
      this.#host.dispatch({ ...message, key });
    }
  }

  /** To every tab, or to the one named. */
  broadcast(name: string, data: unknown, tab?: string): void {
    this.#replay.append(name, data, tab);
    this.#pumpAll();
  }

  sendReplies(key: string): void {
    for (const link of this.#linksOf(key)) this.#pump(link);
    if (this.#farewell) this.#lastWords.restart(!this.empty);
  }

  /** Sends every tab to this path. Returns whether there was any. */
  navigate(path: string): boolean {
    for (const { transport } of this.#links.values()) transport.send(frame({ type: 'navigate', path }));
    return !this.empty;
  }

  perform(effect: Extract<Effect, { type: 'ping' | 'cut' | 'full' | 'twin' }>): void {
    if (effect.type === 'ping') {
      for (const { transport } of this.#links.values()) {
        transport.ping();
        transport.offer(PING);
      }
      return;
    }
    if (effect.type !== 'cut') this.#links.get(effect.link)?.transport.send(frame({ type: effect.type }));
    if (effect.type !== 'twin') this.#forget(effect.link)?.transport.close();
  }

  /** Changes are gathered for longer as the tabs grow in number, which keeps the cost per tab flat. */
  rosterChanged(): void {
    if (this.#farewell) return;
    this.#rosterTimer ??= setTimeout(() => {
      this.#rosterTimer = undefined;
      this.#roster = frame({ type: 'tabs', ...this.#host.roster(LISTED_TABS) });
      this.#pumpAll();
    }, this.#links.size);
  }

  /** Each channel gets the events that it still lacks, and then the farewell. */
  announceEnd(farewell: Extract<ServerMessage, { type: 'closed' }>): void {
    clearTimeout(this.#rosterTimer);
    this.#farewell = frame(farewell);
    if (!this.empty) this.#lastWords.restart(true);
    this.#pumpAll();
    for (const hurry of this.#expected) hurry();
  }

  /** Takes no more messages, and closes each channel that has had the farewell. */
  disconnect(): void {
    this.#disconnected = true;
    this.#pumpAll();
  }

  pending(): string[] {
    return this.expectsMore() ? ['a page’s last messages'] : [];
  }

  expectsMore(): boolean {
    const hasChannel = (page: string): boolean =>
      [...this.#links.values()].some((link) => link.hello.page === page);
    return this.#inbox.isAwaiting(hasChannel) || this.#lastWords.mayFollow;
  }

  lost(): string[] {
    return this.#inbox.lost();
  }

  #pumpAll(): void {
    for (const link of this.#links.values()) this.#pump(link);
  }

  #pump(link: Link): void {
    // A reply may be large, and so takes only one of the channels.
    const takesReplies =
      this.calls && (link.transport.channel === 'websocket' || !this.#has(link.key, 'websocket'));
    if (!link.sendEvents(this.#replay) || (takesReplies && !link.sendReplies(this.calls as CallHandler)))
      return;
    if (this.#farewell) link.sendFarewell(this.#farewell, this.#disconnected);
    else if (this.#roster) link.sendRoster(this.#roster);
  }

  #linksOf(key: string): Link[] {
    return [...this.#links.values()].filter((link) => link.key === key);
  }

  #has(key: string, channel: Channel): boolean {
    return this.#linksOf(key).some((link) => link.transport.channel === channel);
  }

  #forget(id: number): Link | undefined {
    const link = this.#links.get(id);
    this.#links.delete(id);
    if (link) this.#streams.delete(link);
    if (link && this.#farewell && this.empty) this.#lastWords.restart(false);
    return link;
  }
}

/** It ends a hidden tab's process to save memory, and the connections then break where other engines close them. */
function isWebKit({ headers }: IncomingMessage): boolean {
  return /^(?!.*Chrom).*AppleWebKit/.test(headers['user-agent'] ?? '');
}
