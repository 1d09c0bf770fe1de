// The open channels of all pages. What comes in on them goes to presence or to delivery, and the answers of both go out.

import type { IncomingMessage } from 'node:http';
import { onAbort, until } from '../base/time.js';
import type { Delivery } from '../calls/delivery.js';
import { isFromBrowser } from '../http/request.js';
import type { ChannelEffect, Tabs } from '../presence/tabs.js';
import type { Boot, ClientMessage, Hello, Launch, Receipt, ServerMessage } from '../shared/protocol.js';
import { lineOf } from '../shared/wire.js';
import type { Ending, Shutdown } from '../shutdown/shutdown.js';
import { isMemoryLow } from '../system/browsers.js';
import type { Bulletin, Link } from './link.js';
import { visitOf } from './parse.js';

/** Browsers allow six connections to a host, and the app needs its share. So only three tabs get an event stream. */
const MAX_STREAMS = 3;
/** A whole list for every tab would grow with the square of their number. */
const LISTED_TABS = 50;
/** How long a tab gets to take the news that the app has closed. */
const FAREWELL_WAIT = 250;
/** A browser on this machine is slow only while its developer tools throttle it, and then reads a long fragment in this time. */
const SLOW_HEARTBEAT = 30_000;
/** The page that links a manifest may not have connected yet, or be busy. */
const MANIFEST_WAIT = 3000;
const ASK_EVERY = 100;
const MOST_MANIFESTS = 100;

export class Hub {
  readonly delivery: Delivery;
  /** A tab of the run before this one has found it. */
  resumed = false;
  readonly laterLaunches = new Map<string, Launch>();
  readonly #boot: Omit<Boot, 'event'>;
  readonly #tabs: Tabs;
  readonly #shutdown: Shutdown;
  readonly #manifests = new Set<string>();
  #askedForManifestsAt = -Infinity;
  /** By the id under which presence knows each. */
  readonly #links = new Map<number, Link>();
  readonly #ids = new WeakMap<Link, number>();
  readonly #streams = new Set<Link>();
  readonly #expected = new Set<() => void>();
  readonly #bulletin: Bulletin = { roster: undefined, farewell: undefined, isShut: false };
  /** The visits that have shown no life since the last ping. */
  #pinged = new Set<string>();
  #rosterTimer: NodeJS.Timeout | undefined;
  #nextId = 0;

  /** `restarts` says whether another run will take this one's place. */
  constructor(
    boot: Omit<Boot, 'event'>,
    { tabs, delivery, shutdown }: { tabs: Tabs; delivery: Delivery; shutdown: Shutdown },
    restarts: () => boolean,
  ) {
    this.#boot = boot;
    this.#tabs = tabs;
    this.#shutdown = shutdown;
    this.delivery = delivery;
    tabs.onEffect = (effect) => this.#perform(effect);
    onAbort(shutdown.stopping, () => {
      const { reason } = shutdown.ending as Ending;
      const announce = (): void => this.#announceEnd({ type: 'closed', reason, restart: restarts() });
      if (!delivery.beforeFarewell?.()?.then(announce)) announce();
    });
    let farewell: Promise<unknown> | undefined;
    onAbort(shutdown.drained, () => {
      this.#bulletin.isShut = true;
      this.#pumpAll();
      farewell = until(() => this.empty, FAREWELL_WAIT, shutdown.forced);
    });
    shutdown.lastSteps.push(() => farewell);
  }

  get boot(): Boot {
    return {
      ...this.#boot,
      laterLaunches: Object.fromEntries(this.laterLaunches),
      event: this.delivery.log.last,
    };
  }

  get empty(): boolean {
    return this.#links.size === 0;
  }

  /** A page with no WebSocket still gets its events when the streams are taken: it polls. */
  grantStream({ page, order }: Hello): 'stream' | 'poll' | 'none' {
    const others = [...this.#streams].filter(({ hello }) => hello.page !== page || hello.order !== order);
    if (others.length < MAX_STREAMS) return 'stream';
    const own = this.delivery.pages.get(page)?.outletsOf(order) ?? [];
    return own.some(({ channel }) => channel === 'websocket') ? 'none' : 'poll';
  }

  /** Waits for this channel to join, which it does by the returned function, or when the app ends. */
  expect(link: Link): () => void {
    const id = this.#tabs.expectPage('requested');
    const join = (): void => {
      if (!this.#expected.delete(join)) return;
      this.join(link);
      this.#tabs.dispatch({ type: 'not-arriving', id });
    };
    this.#expected.add(join);
    if (this.#bulletin.farewell) queueMicrotask(join);
    return join;
  }

  join(link: Link): void {
    const { hello, channel } = link;
    const { visible, loading } = hello;
    const page = this.delivery.pageOf(hello);
    const id = this.#nextId++;
    page.tell({ type: 'opened', hello });
    link.join(page, this.#bulletin);
    this.#links.set(id, link);
    this.#ids.set(link, id);
    if (channel === 'sse') this.#streams.add(link);
    this.delivery.noteActivity();
    link.tell({
      type: 'welcome',
      boot: hello.run ? undefined : this.boot,
      forgotten: page.traffic.forgotten,
    });
    if (hello.launched || !hello.run) this.#boot.launch = undefined;
    this.#tabs.dispatch({ type: 'open', visit: visitOf(hello), link: { id, channel }, visible, loading });
    this.met(hello, link.request);
    // The current list is about to be replaced by one that has this tab in it.
    if (this.#rosterTimer) link.roster = this.#bulletin.roster;
    link.pump();
  }

  closed(link: Link, isInOrder: boolean): void {
    const id = this.#ids.get(link) as number;
    const clean = isInOrder || isWebKit(link.request);
    if (this.#forget(id))
      this.#tabs.dispatch({ type: 'drop', key: visitOf(link.hello).key, link: id, clean });
    // A stream that was a spare now carries everything.
    for (const other of this.delivery.pages.get(link.hello.page)?.outlets ?? []) other.pump(false);
  }

  receive(hello: Hello, message: ClientMessage): void {
    if (this.#bulletin.isShut) return;
    const { type } = message;
    if (type === 'expect' || type === 'progress') this.delivery.pageOf(hello).tell(message);
    else if ('n' in message) this.delivery.accept(hello, message);
    else if (type === 'goodbye') this.#goodbye(hello, message);
    else if (type === 'manifest') {
      if (this.#manifests.size >= MOST_MANIFESTS) this.#manifests.clear();
      this.#manifests.add(message.url);
    } else if (type !== 'synced') {
      if (type === 'rename') this.delivery.pageOf(hello).rename(message.tab);
      this.#tabs.dispatch({ ...message, key: visitOf(hello).key });
    }
  }

  receiptFor({ page }: Hello): Receipt {
    const { received = 0, forgotten = 0 } = this.delivery.pages.get(page)?.traffic ?? {};
    return { type: 'receipt', n: received, forgotten };
  }

  /** Any bytes from a page answer the heartbeat, since on a slow line its pong may be queued far behind them. */
  alive(hello: Hello): void {
    const key = this.#pinged.size > 0 && visitOf(hello).key;
    if (key && this.#pinged.delete(key)) this.#tabs.dispatch({ type: 'pong', key });
  }

  /** A browser, by its own account, has spoken for this visit on this request's socket. */
  met(hello: Hello, req: IncomingMessage): void {
    if (isFromBrowser(req)) this.#tabs.browsers.met(visitOf(hello).key, req.socket);
  }

  /** Whether a long message can go to this visit with few pings in it, and still not pass for silence. */
  needsFewPings(hello: Hello): boolean {
    const { rules, browsers } = this.#tabs;
    return rules.heartbeatTimeout >= SLOW_HEARTBEAT && browsers.isOnThisMachine(visitOf(hello).key);
  }

  /** Asks the tabs, which have the token, whether one of them links a web app manifest at this address. */
  linksManifest(url: string): Promise<boolean> {
    const isLinked = (): boolean => {
      if (this.#manifests.has(url)) return true;
      if (performance.now() - this.#askedForManifestsAt < ASK_EVERY) return false;
      this.#askedForManifestsAt = performance.now();
      for (const link of this.#links.values()) link.offer({ text: lineOf({ type: 'manifest' }) });
      return false;
    };
    return until(isLinked, MANIFEST_WAIT, this.#shutdown.released);
  }

  /** Sends every tab to this path. Returns whether there was any. */
  navigate(path: string): boolean {
    for (const link of this.#links.values()) link.tell({ type: 'navigate', path });
    return !this.empty;
  }

  #goodbye(hello: Hello, goodbye: Extract<ClientMessage, { type: 'goodbye' }>): void {
    const [visit, page] = [visitOf(hello), this.delivery.pageOf(hello)];
    const { part, asleep: claim } = goodbye;
    if (part) for (const outlet of page.outletsOf(hello.order)) outlet.holdWrites?.();
    page.tell({ type: 'goodbye', order: hello.order, part, now: performance.now() });
    const mayLackMemory = (): boolean => !this.#tabs.browsers.isOnThisMachine(visit.key) || isMemoryLow();
    const asleep = claim === 'yes' || (claim !== undefined && mayLackMemory());
    this.#tabs.dispatch({ ...goodbye, visit, asleep });
  }

  #perform(effect: ChannelEffect): void {
    if (effect.type === 'changed') this.#rosterChanged();
    else if (effect.type === 'ping') {
      this.#pinged = new Set([...this.#links.values()].map(({ hello }) => visitOf(hello).key));
      for (const link of this.#links.values()) link.ping();
    } else {
      if (effect.type !== 'cut') this.#links.get(effect.link)?.tell({ type: effect.type });
      if (effect.type === 'cut' || effect.type === 'full') this.#forget(effect.link)?.close();
    }
  }

  /** Changes are gathered for longer as the tabs grow in number, which keeps the cost per tab flat. */
  #rosterChanged(): void {
    if (this.#bulletin.farewell) return;
    this.#rosterTimer ??= setTimeout(() => {
      this.#rosterTimer = undefined;
      const [tabs, count] = [this.#tabs.list(LISTED_TABS), this.#tabs.state.entries.length];
      const held = this.#shutdown.work.holds.length > 0;
      this.#bulletin.roster = { text: lineOf({ type: 'tabs', tabs, count, held }) };
      this.#pumpAll();
    }, this.#links.size);
  }

  #announceEnd(farewell: ServerMessage): void {
    clearTimeout(this.#rosterTimer);
    this.#bulletin.farewell = { text: lineOf(farewell) };
    this.#pumpAll();
    for (const join of this.#expected) join();
  }

  #pumpAll(): void {
    for (const link of this.#links.values()) link.pump();
  }

  #forget(id: number): Link | undefined {
    const link = this.#links.get(id);
    if (!link) return undefined;
    this.#links.delete(id);
    this.#streams.delete(link);
    link.leave();
    if (this.empty) this.delivery.noteActivity();
    return link;
  }
}

/** It ends a hidden tab's process to save memory, and the connections then break where other engines close them. */
function isWebKit({ headers }: IncomingMessage): boolean {
  return /^(?!.*Chrom).*AppleWebKit/.test(headers['user-agent'] ?? '');
}
