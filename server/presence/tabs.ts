// The app's tabs: evidence from the channels and the system goes into the presence core, and its effects come out.
import type { IncomingMessage } from 'node:http';
import type { Events } from '../base/events.js';
import type { Delivery } from '../calls/delivery.js';
import { pageOf, type Tab } from '../shared/protocol.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { BrowserWatch } from './browser-watch.js';
import {
  describe,
  type Effect,
  type PresenceEvent,
  type Rules,
  type Stage,
  type Visit,
} from './core/state.js';
import { Monitor } from './monitor.js';

const JUST_NOW = 2000;

/** What is left to the channels. */
export type ChannelEffect = Exclude<Effect, { type: 'end' | 'waiting' }>;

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
  readonly rules: Rules;
  readonly browsers: BrowserWatch;
  onEffect: (effect: ChannelEffect) => void = () => {};
  readonly #delivery: Delivery;
  readonly #monitor: Monitor;
  readonly #shutdown: Shutdown;
  /** Some browser has asked for a page, or has connected. */
  hasBeenReached = false;
  /** The visits that were there at the last change. */
  #present: readonly Visit[] = [];
  #nextId = 0;
  #pageLeftAt = -Infinity;

  constructor(rules: Rules, delivery: Delivery, events: Events, shutdown: Shutdown) {
    const perform = (effect: Effect): void => {
      if (effect.type === 'end') shutdown.close({ reason: effect.reason });
      else if (effect.type === 'waiting') {
        const { type: _, ...waiting } = effect;
        events.emit('waiting', waiting);
      } else if (effect.type === 'changed') {
        this.onEffect(effect);
        browsers.review();
        this.#reportGone();
        if (events.has('tabs')) events.emit('tabs', this.list());
      } else this.onEffect(effect);
    };
    const monitor = new Monitor(rules, perform);
    const browsers = new BrowserWatch(monitor);
    this.#monitor = monitor;
    this.browsers = browsers;
    this.#shutdown = shutdown;
    this.#delivery = delivery;
    this.rules = rules;
    shutdown.onStop(() => {
      monitor.stop();
      browsers.stop();
    });
  }

  /** For what a page's channels have shown. */
  dispatch(event: PresenceEvent): void {
    this.hasBeenReached = true;
    if (event.type === 'goodbye' || event.type === 'drop') this.#pageLeftAt = performance.now();
    if (event.type === 'leaving') this.#shutdown.saves.pageMayLeave();
    if (event.type === 'goodbye' && event.part !== 'last') this.#shutdown.saves.pageHasLeft();
    this.#monitor.dispatch(event);
  }

  roster(limit: number): { tabs: Tab[]; count: number; held: boolean } {
    const { entries, holds } = this.#monitor.state;
    return { tabs: this.list(limit), count: entries.length, held: holds.length > 0 };
  }

  get pageHasJustLeft(): boolean {
    return performance.now() - this.#pageLeftAt < JUST_NOW;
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
      else this.#delivery.pages.get(pageOf(visit.key))?.tell({ type: 'lost', order: visit.order });
    }
  }

  /** Before the end, the core keeps the app for it. After that, shutdown waits for it. */
  hold(name: string): () => void {
    const id = this.#nextId++;
    const hold = { name };
    this.#shutdown.holds.add(hold);
    this.#monitor.dispatch({ type: 'hold', id, name });
    this.onEffect({ type: 'changed' });
    return () => {
      this.#shutdown.holds.delete(hold);
      this.#monitor.dispatch({ type: 'release', id });
      this.onEffect({ type: 'changed' });
    };
  }
}
