// The app's tabs: evidence from the channels and the system goes into the presence core, and its effects come out.
import type { Events } from '../app/events.js';
import { until } from '../basics/time.js';
import { Hub } from '../channels/hub.js';
import { BrowserWatch } from '../owner/watch.js';
import { describe, type Effect, type Rules, type Stage } from '../presence/state.js';
import type { Boot, Tab } from '../protocol/wire.js';
import type { Ending, Shutdown } from '../shutdown/shutdown.js';
import { Monitor } from './monitor.js';

/** How long a tab gets to take the news that the app has closed. */
const FAREWELL_WAIT = 250;

export interface TabsSetup {
  rules: Rules;
  boot: Omit<Boot, 'seq'>;
  /** Whether another run will take this one's place. */
  restarts(ending: Ending): boolean;
}

export class Tabs {
  readonly hub: Hub;
  readonly #monitor: Monitor;
  #nextId = 0;

  constructor({ rules, boot, restarts }: TabsSetup, events: Events, shutdown: Shutdown) {
    const perform = (effect: Effect): void => {
      if (effect.type === 'end') shutdown.close({ reason: effect.reason });
      else if (effect.type === 'waiting') {
        const { type: _, ...waiting } = effect;
        events.emit('waiting', waiting);
      } else if (effect.type === 'changed') {
        this.hub.rosterChanged();
        browsers.review();
        if (events.has('tabs')) events.emit('tabs', this.list());
      } else this.hub.perform(effect);
    };
    const monitor = new Monitor(rules, perform);
    const browsers = new BrowserWatch(monitor);
    this.#monitor = monitor;
    this.hub = new Hub({
      boot,
      dispatch: monitor.dispatch,
      met: (key, socket) => browsers.met(key, socket),
      expectPage: () => this.expectPage('requested').bind(undefined, 'gone'),
      deliver(message) {
        for (const work of events.emit('message', message))
          shutdown.traffic.addWork(work, `message "${message.name}"`);
      },
      roster: (limit) => {
        const { entries, holds } = monitor.state;
        return { tabs: this.list(limit), count: entries.length, held: holds.length > 0 };
      },
    });
    shutdown.onStop((ending) => {
      monitor.stop();
      browsers.stop();
      this.hub.close({ type: 'closed', reason: ending.reason, restart: restarts(ending) });
      return until(() => this.hub.empty, FAREWELL_WAIT, shutdown.forced);
    });
  }

  list(limit?: number): Tab[] {
    return this.#monitor.state.entries.slice(0, limit).map(describe);
  }

  expectFirst(): void {
    this.#monitor.dispatch({ type: 'start' });
  }

  /** Waits for a page that is on its way. The returned function reports its progress. */
  expectPage(stage: Stage): (next: Stage | 'gone') => void {
    const id = this.#nextId++;
    const report = (next: Stage | 'gone'): void =>
      this.#monitor.dispatch(
        next === 'gone' ? { type: 'not-arriving', id } : { type: 'arriving', id, stage: next },
      );
    report(stage);
    return report;
  }

  hold(name: string): () => void {
    const id = this.#nextId++;
    this.#monitor.dispatch({ type: 'hold', id, name });
    this.hub.rosterChanged();
    return () => {
      this.#monitor.dispatch({ type: 'release', id });
      this.hub.rosterChanged();
    };
  }
}
