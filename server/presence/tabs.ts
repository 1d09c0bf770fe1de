// The app's tabs: evidence from the channels and the system goes into the presence core, and its effects come out.
import type { IncomingMessage } from 'node:http';
import type { Events } from '../base/events.js';
import { type Boot, pageOf, type Tab } from '../base/protocol.js';
import { until } from '../base/time.js';
import { type Carrier, Delivery } from '../delivery/delivery.js';
import type { Api } from '../delivery/no-api.js';
import { isMemoryLow } from '../desktop/memory.js';
import type { Ending, Shutdown } from '../shutdown/shutdown.js';
import { BrowserWatch } from './browser-watch.js';
import { Hub } from './channels/hub.js';
import { describe, type Effect, type Rules, type Stage, type Visit } from './core/state.js';
import { Monitor } from './monitor.js';

/** How long a tab gets to take the news that the app has closed. */
const FAREWELL_WAIT = 250;
const JUST_NOW = 2000;
/** A browser on this machine is slow only while its developer tools throttle it, and then reads a long fragment in this time. */
const SLOW_HEARTBEAT = 30_000;

export interface TabsSetup {
  rules: Rules;
  boot: Omit<Boot, 'seq'>;
  api: Api;
  /** Resolves once the pages may be told of the end. Nothing, if they may at once. */
  beforeFarewell(): Promise<void> | undefined;
  /** Whether another run will take this one's place. */
  restarts(ending: Ending): boolean;
}

/** A page that is on its way. */
export interface ExpectedPage {
  reach(stage: Stage): void;
  /** Says whether the browser may end up showing an error page of its own. */
  answered(mayFail: boolean): void;
  abandon(): void;
  /** The answer to this request takes the tab to where it cannot connect. */
  leaveSight(req: IncomingMessage): void;
}

export class Tabs {
  readonly hub: Hub;
  readonly delivery: Delivery;
  readonly browsers: BrowserWatch;
  readonly #monitor: Monitor;
  readonly #shutdown: Shutdown;
  /** Some browser has asked for a page, or has connected. */
  hasBeenReached = false;
  /** The visits that were there at the last change. */
  #present: readonly Visit[] = [];
  #nextId = 0;
  #pageLeftAt = -Infinity;

  constructor({ rules, boot, api, restarts, beforeFarewell }: TabsSetup, events: Events, shutdown: Shutdown) {
    const perform = (effect: Effect): void => {
      if (effect.type === 'end') shutdown.close({ reason: effect.reason });
      else if (effect.type === 'waiting') {
        const { type: _, ...waiting } = effect;
        events.emit('waiting', waiting);
      } else if (effect.type === 'changed') {
        this.hub.rosterChanged();
        browsers.review();
        this.#reportGone();
        if (events.has('tabs')) events.emit('tabs', this.list());
      } else this.hub.perform(effect);
    };
    const monitor = new Monitor(rules, perform);
    const browsers = new BrowserWatch(monitor);
    this.#monitor = monitor;
    this.browsers = browsers;
    this.#shutdown = shutdown;
    const carrier: Carrier = {
      hasChannel: (key) => (key === undefined ? !this.hub.empty : this.hub.links.of(key).length > 0),
      sendReplies: (key) => this.hub.sendReplies(key),
    };
    this.delivery = new Delivery(api, carrier, events, shutdown);
    this.hub = new Hub({
      boot,
      delivery: this.delivery,
      dispatch: (event) => {
        this.hasBeenReached = true;
        if (event.type === 'goodbye' || event.type === 'drop') this.#pageLeftAt = performance.now();
        if (event.type === 'leaving') shutdown.saves.pageMayLeave();
        if (event.type === 'goodbye' && event.part !== 'last') shutdown.saves.pageHasLeft();
        monitor.dispatch(event);
      },
      met: (key, socket) => browsers.met(key, socket),
      mayLackMemory: (key) => !browsers.isOnThisMachine(key) || isMemoryLow(),
      needsFewPings: (key) => rules.heartbeatTimeout >= SLOW_HEARTBEAT && browsers.isOnThisMachine(key),
      expectPage: () => this.expectPage('requested').abandon,
      roster: (limit) => {
        const { entries, holds } = monitor.state;
        return { tabs: this.list(limit), count: entries.length, held: holds.length > 0 };
      },
    });
    shutdown.onStop((ending) => {
      monitor.stop();
      browsers.stop();
      const announce = (): void =>
        this.hub.announceEnd({ type: 'closed', reason: ending.reason, restart: restarts(ending) });
      if (!beforeFarewell()?.then(announce)) announce();
    });
    shutdown.onDrained(() => {
      this.hub.disconnect();
      return until(() => this.hub.empty, FAREWELL_WAIT, shutdown.forced);
    });
  }

  get pageHasJustLeft(): boolean {
    return performance.now() - this.#pageLeftAt < JUST_NOW;
  }

  /** Whether a page has loaded, and so has its listeners. */
  get hasLoadedPage(): boolean {
    return this.#monitor.state.entries.some((entry) => entry.state === 'connected' && !entry.loading);
  }

  list(limit?: number): Tab[] {
    return this.#monitor.state.entries.slice(0, limit).map(describe);
  }

  expectFirst(): void {
    this.#monitor.dispatch({ type: 'start' });
  }

  expectPage(first: Stage): ExpectedPage {
    const id = this.#nextId++;
    const { dispatch } = this.#monitor;
    this.hasBeenReached ||= first === 'requested';
    dispatch({ type: 'arriving', id, stage: first });
    return {
      reach: (stage) => dispatch({ type: 'arriving', id, stage }),
      answered: (mayFail) => dispatch({ type: 'answered', id, mayFail }),
      abandon: () => dispatch({ type: 'not-arriving', id }),
      leaveSight: ({ socket }) => {
        const key = `unseen-${id}`;
        dispatch({ type: 'out-of-sight', id, key });
        this.browsers.met(key, socket);
      },
    };
  }

  /** A page was asked for, and not by a link of the app's own. It is `certain` that another site led to it. */
  cameBack(certain: boolean): void {
    this.#monitor.dispatch({ type: 'came-back', certain });
  }

  /** A page may also go with no goodbye, and then its wait runs out. */
  #reportGone(): void {
    const before = this.#present;
    this.#present = this.#monitor.state.entries;
    // The core keeps them in order, so one pass finds those that are missing.
    let at = 0;
    for (const visit of before) {
      const now = this.#present[at];
      if (now === visit || now?.key === visit.key) at++;
      else this.delivery.tell(pageOf(visit.key), { type: 'lost', order: visit.order });
    }
  }

  /** Before the end, the core keeps the app for it. After that, shutdown waits for it. */
  hold(name: string): () => void {
    const id = this.#nextId++;
    const hold = { name };
    this.#shutdown.holds.add(hold);
    this.#monitor.dispatch({ type: 'hold', id, name });
    this.hub.rosterChanged();
    return () => {
      this.#shutdown.holds.delete(hold);
      this.#monitor.dispatch({ type: 'release', id });
      this.hub.rosterChanged();
    };
  }
}
