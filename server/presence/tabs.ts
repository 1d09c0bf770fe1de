// The app's tabs. Evidence from the channels and the system goes into the presence core, which runs here on a real clock
// with one timer. That is the wall clock, which alone shows system sleep on every platform.

import type { Events } from '../base/events.js';
import { after } from '../base/time.js';
import type { Delivery } from '../calls/delivery.js';
import { pageOf, type Tab } from '../shared/protocol.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { BrowserWatch } from './browser-watch.js';
import {
  describe,
  type Effect,
  initial,
  type Presence,
  type PresenceEvent,
  type Rules,
} from './core/state.js';
import { step } from './core/step.js';

const JUST_NOW = 2000;

/** What is left to the channels. */
export type ChannelEffect = Exclude<Effect, { type: 'end' | 'waiting' }>;

export class Tabs {
  readonly rules: Rules;
  readonly browsers: BrowserWatch;
  state: Presence;
  /** Some browser has asked for a page, or has connected. */
  hasBeenReached = false;
  onEffect: (effect: ChannelEffect) => void = () => {};
  readonly #delivery: Delivery;
  readonly #events: Events;
  readonly #shutdown: Shutdown;
  /** The visits that were there at the last change. */
  #present: Presence['entries'] = [];
  #timer: { at: number; cancel(): void } | undefined;
  #nextId = 0;
  #pageLeftAt = -Infinity;

  constructor(rules: Rules, delivery: Delivery, events: Events, shutdown: Shutdown) {
    this.rules = rules;
    this.state = initial(rules, Date.now());
    this.browsers = new BrowserWatch(this, shutdown.stopping);
    this.#delivery = delivery;
    this.#events = events;
    this.#shutdown = shutdown;
  }

  get pageHasJustLeft(): boolean {
    return performance.now() - this.#pageLeftAt < JUST_NOW;
  }

  dispatch(event: PresenceEvent): void {
    const { saves, work, stopping } = this.#shutdown;
    const { type } = event;
    this.hasBeenReached ||= type === 'open' || type === 'goodbye';
    if (type === 'goodbye' || type === 'drop') this.#pageLeftAt = performance.now();
    if (type === 'leaving') saves.pageMayLeave();
    if (type === 'goodbye' && event.part !== 'last') saves.pageHasLeft();
    if (stopping.aborted) return;

    const now = Date.now();
    const { state, effects } = step(this.state, event, now, this.rules, work.holds);
    this.state = state;
    if (type === 'tick' || state.wakeAt !== this.#timer?.at) {
      this.#timer?.cancel();
      // Timers run ahead of sockets. Two turns let a connection that is waiting be accepted, and then read.
      const tick = (): unknown => setImmediate(() => setImmediate(() => this.dispatch({ type: 'tick' })));
      this.#timer = { at: state.wakeAt, cancel: after(state.wakeAt - now, tick, stopping) };
    }
    for (const effect of effects) this.#perform(effect);
  }

  list(limit?: number): Tab[] {
    return this.state.entries.slice(0, limit).map(describe);
  }

  /** A page is on its way. Returns the id by which later events say what has become of it. */
  expectPage(stage: 'launched' | 'requested'): number {
    const id = this.#nextId++;
    this.hasBeenReached ||= stage === 'requested';
    this.dispatch({ type: 'arriving', id, stage });
    return id;
  }

  /** Before the end, the core keeps the app for it. After that, shutdown waits for it. */
  hold(name: string): () => void {
    const changed = (): void => {
      this.dispatch({ type: 'held' });
      this.onEffect({ type: 'changed' });
    };
    const release = this.#shutdown.work.add({ name, kind: 'hold', isEarly: false });
    changed();
    return () => {
      release();
      changed();
    };
  }

  #perform(effect: Effect): void {
    if (effect.type === 'end') this.#shutdown.close({ reason: effect.reason });
    else if (effect.type === 'waiting') {
      const { type: _, ...waiting } = effect;
      this.#events.emit('waiting', waiting);
    } else this.onEffect(effect);
    if (effect.type !== 'changed') return;
    this.browsers.review();
    this.#reportGone();
    if (this.#events.has('tabs')) this.#events.emit('tabs', this.list());
  }

  /** A page may also go with no goodbye, and then its wait runs out. */
  #reportGone(): void {
    const before = this.#present;
    this.#present = this.state.entries;
    // The core keeps them in order, so one pass finds those that are missing.
    let at = 0;
    for (const visit of before) {
      const now = this.#present[at];
      if (now === visit || now?.key === visit.key) at++;
      else this.#delivery.pages.get(pageOf(visit.key))?.tell({ type: 'lost', order: visit.order });
    }
  }
}
