// Joins the open channels to the presence core: their evidence goes in, and the server's events go out.
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Boot, Hello, ServerMessage, Tab } from '../../base/protocol.js';
import type { Delivery } from '../../delivery/delivery.js';
import { isFromBrowser } from '../../http/request.js';
import type { Effect } from '../core/state.js';
import { Intake, type IntakeHost } from './intake.js';
import { Link } from './link.js';
import { Links } from './links.js';
import { Manifests } from './manifests.js';
import { visitOf } from './parse.js';
import { type Frame, frame, Replay } from './replay.js';
import type { Transport, TransportEvents } from './transport.js';

/** Browsers allow six connections to a host, and the app needs its share. */
const MAX_STREAMS = 3;
/** A whole list for every tab would grow with the square of their number. */
const LISTED_TABS = 50;

const PING = frame({ type: 'ping' });

export interface HubHost extends IntakeHost {
  boot: Omit<Boot, 'seq'>;
  roster(limit: number): { tabs: Tab[]; count: number; held: boolean };
  /** A browser, by its own account, has spoken for this visit on this socket. */
  met(key: string, socket: Socket): void;
  /** Whether a long message can go to this visit with few pings in it, and still not pass for silence. */
  needsFewPings(key: string): boolean;
  /** Waits for a page that is still loading, until the returned function is called. */
  expectPage(): () => void;
}

export class Hub {
  readonly manifests: Manifests = new Manifests(() => {
    for (const { transport } of this.links.all()) transport.offer(frame({ type: 'manifest' }));
  });
  readonly links: Links = new Links();
  readonly intake: Intake;
  readonly delivery: Delivery;
  readonly #host: HubHost;
  readonly #expected = new Set<() => void>();
  /** The visits that have shown no life since the last ping. */
  #pinged = new Set<string>();
  readonly #replay = new Replay();
  #resumed = false;
  #roster: Frame | undefined;
  #rosterTimer: NodeJS.Timeout | undefined;
  #farewell: Frame | undefined;
  #disconnected = false;

  constructor(host: HubHost) {
    this.#host = host;
    this.delivery = host.delivery;
    this.intake = new Intake(host, this.links, this.manifests);
  }

  get boot(): Boot {
    return { ...this.#host.boot, seq: this.#replay.last };
  }

  /** A tab of the run before this one has found it. */
  get resumed(): boolean {
    return this.#resumed;
  }

  resume(): void {
    this.#resumed = true;
  }

  get empty(): boolean {
    return this.links.size === 0;
  }

  /** A page with no WebSocket still gets its events when the streams are taken: it polls. */
  grantStream(hello: Hello): 'stream' | 'poll' | 'none' {
    const { key } = visitOf(hello);
    if (this.links.streamsOfOthers(key) < MAX_STREAMS) return 'stream';
    return this.links.has(key, 'websocket') ? 'none' : 'poll';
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
    const visit = visitOf(hello);
    const { key } = visit;
    const boot = hello.run ? undefined : this.boot;
    const link = new Link(hello, transport, Math.min(boot?.seq ?? hello.seq, this.#replay.last));
    const id = this.links.add(link);
    this.delivery.noteActivity();
    this.delivery.tell(hello.page, { type: 'opened', order: hello.order });

    transport.send(frame({ type: 'welcome', boot }));
    const forgotten = this.delivery.forgottenOf(hello.page);
    if (forgotten > 0) transport.send(frame({ type: 'forgotten', n: forgotten }));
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
      if (this.links.get(id)) this.#pump(link);
    };
    ready();
    return {
      ready,
      alive: () => this.alive(key),
      receive: (text, bytes) => this.intake.receive(hello, text, bytes),
      closed: (inOrder) => {
        const clean = inOrder || isWebKit(transport.request);
        if (this.#forget(id)) this.#host.dispatch({ type: 'drop', key, link: id, clean });
        // The stream now carries the replies.
        this.sendReplies(key);
      },
    };
  }

  /** Any bytes from a page answer the heartbeat, since on a slow line its pong may be queued far behind them. */
  alive(key: string): void {
    if (this.#pinged.delete(key)) this.#host.dispatch({ type: 'pong', key });
  }

  met(hello: Hello, req: IncomingMessage): void {
    if (isFromBrowser(req)) this.#host.met(visitOf(hello).key, req.socket);
  }

  needsFewPings(hello: Hello): boolean {
    return this.#host.needsFewPings(visitOf(hello).key);
  }

  /** To every tab, or to the one named. */
  broadcast(name: string, data: unknown, tab?: string): void {
    this.#replay.append(name, data, tab);
    this.#pumpAll();
  }

  sendReplies(key: string): void {
    for (const link of this.links.of(key)) this.#pump(link);
  }

  /** Sends every tab to this path. Returns whether there was any. */
  navigate(path: string): boolean {
    for (const { transport } of this.links.all()) transport.send(frame({ type: 'navigate', path }));
    return !this.empty;
  }

  perform(effect: Extract<Effect, { type: 'ping' | 'cut' | 'full' | 'twin' }>): void {
    if (effect.type === 'ping') {
      this.#pinged = new Set(this.links.all().map(({ key }) => key));
      for (const { transport } of this.links.all()) {
        transport.ping();
        transport.offer(PING);
      }
      return;
    }
    if (effect.type !== 'cut') this.links.get(effect.link)?.transport.send(frame({ type: effect.type }));
    if (effect.type !== 'twin') this.#forget(effect.link)?.transport.close();
  }

  /** Changes are gathered for longer as the tabs grow in number, which keeps the cost per tab flat. */
  rosterChanged(): void {
    if (this.#farewell) return;
    this.#rosterTimer ??= setTimeout(() => {
      this.#rosterTimer = undefined;
      this.#roster = frame({ type: 'tabs', ...this.#host.roster(LISTED_TABS) });
      this.#pumpAll();
    }, this.links.size);
  }

  /** Each channel gets the events that it still lacks, and then the farewell. */
  announceEnd(farewell: Extract<ServerMessage, { type: 'closed' }>): void {
    clearTimeout(this.#rosterTimer);
    this.#farewell = frame(farewell);
    this.#pumpAll();
    for (const hurry of this.#expected) hurry();
  }

  /** Takes no more messages, and closes each channel that has had the farewell. */
  disconnect(): void {
    this.#disconnected = true;
    this.intake.isShut = true;
    this.#pumpAll();
  }

  #pumpAll(): void {
    for (const link of this.links.all()) this.#pump(link);
  }

  #pump(link: Link): void {
    // A reply may be large, and so takes only one of the channels.
    const takesReplies = link.transport.channel === 'websocket' || !this.links.has(link.key, 'websocket');
    if (!link.sendEvents(this.#replay)) return;
    if (takesReplies && !link.sendReplies(this.delivery)) return;
    if (this.#farewell) link.sendFarewell(this.#farewell, this.#disconnected);
    else if (this.#roster) link.sendRoster(this.#roster);
  }

  #forget(id: number): Link | undefined {
    const link = this.links.remove(id);
    if (link && this.empty) this.delivery.noteActivity();
    return link;
  }
}

/** It ends a hidden tab's process to save memory, and the connections then break where other engines close them. */
function isWebKit({ headers }: IncomingMessage): boolean {
  return /^(?!.*Chrom).*AppleWebKit/.test(headers['user-agent'] ?? '');
}
