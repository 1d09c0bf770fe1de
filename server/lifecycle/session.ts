// One run of one app, from the first wait to `closed`. Every front door makes one and mounts a server on it.
import { Hub, type Message } from '../channels/hub.js';
import type { LasttabError } from '../errors.js';
import { randomSecret } from '../http/secrets.js';
import { Traffic } from '../http/traffic.js';
import { callback, checkValue, text } from '../options/check.js';
import type { Settings } from '../options/settings.js';
import { BrowserWatch } from '../owner/watch.js';
import { describe, type Effect, type Stage } from '../presence/state.js';
import type { CloseReason } from '../protocol.js';
import { until } from '../time.js';
import type { App, Closed, Notice } from './app.js';
import { Events } from './events.js';
import { Monitor } from './monitor.js';
import { drain, runHooks, type Shutdown } from './shutdown.js';
import { exitCodeOf, type Signal, watchSignals } from './signals.js';

/** How long a tab gets to take the news that the app has closed. */
const FAREWELL_WAIT = 250;
/** A page outlasts the server's own wait for it, so that it is never the one to give up first. */
const EXTRA_PATIENCE = 3000;

export interface Ending {
  reason: CloseReason;
  value?: unknown;
  exitCode?: number;
  signal?: Signal;
  error?: LasttabError;
  /** The server's owner closed it, and goes on to decide about the process. */
  byOwner?: boolean;
}

/** How this run is known, and whether another may take its place. */
interface Run {
  /** How long pages look for a server that has vanished. */
  patience?: number;
  /** This run's id, when it is also on record. */
  run?: string;
  /** Under a watcher, SIGTERM means a restart. */
  watched?: boolean;
}

export class Session {
  readonly settings: Settings;
  readonly app: App;
  readonly hub: Hub;
  readonly events: Events = new Events();
  readonly traffic: Traffic = new Traffic();
  /** Called as shutdown begins, to stop accepting. */
  readonly onStop: ((restarting: boolean) => void)[] = [];
  /** Called after the hooks, to give back what the front door took. */
  readonly onRelease: ((shutdown: Shutdown) => unknown)[] = [];
  url = '';
  ending: Ending | undefined;

  readonly #monitor: Monitor;
  readonly #browsers: BrowserWatch;
  readonly #watched: boolean;
  readonly #hooks: (() => unknown)[] = [];
  readonly #messagesAtWork = new Map<Promise<void>, string>();
  readonly #force = new AbortController();
  readonly #errors: LasttabError[] = [];
  readonly #shutdown: Shutdown;
  #resolve!: (closed: Closed) => void;
  #hooksRan = false;
  #nextId = 0;

  constructor(settings: Settings, { patience = 0, run = randomSecret(), watched = false }: Run = {}) {
    const { name, rules, input } = settings;
    this.settings = settings;
    this.#watched = watched;
    this.#monitor = new Monitor(rules, (effect) => this.#perform(effect));
    const watching = new AbortController();
    this.onStop.push(() => watching.abort());
    const tabs = { entries: () => this.#monitor.state.entries, dispatch: this.#monitor.dispatch };
    this.#browsers = new BrowserWatch(tabs, watching.signal);
    this.#shutdown = {
      timeout: settings.drainTimeout,
      forced: this.#force.signal,
      announce: (waiting) => this.events.emit('waiting', waiting),
      fail: (error) => {
        this.#errors.push(error);
        this.events.emit('error', error);
      },
    };
    this.hub = new Hub({
      boot: {
        run,
        patience: Math.min(
          Math.max((rules.lostInLiveBrowser ?? rules.reconnectTimeout) + EXTRA_PATIENCE, patience),
          2 ** 31,
        ),
        server: { name, startedAt: Date.now(), keepAlive: rules.keepAlive },
        input,
      },
      dispatch: this.#monitor.dispatch,
      deliver: (message) => this.#deliver(message),
      met: (key, socket) => this.#browsers.met(key, socket),
      expectPage: () => this.expectPage('requested').bind(undefined, 'gone'),
      roster: (limit) => {
        const { entries, holds } = this.#monitor.state;
        return { tabs: entries.slice(0, limit).map(describe), count: entries.length, held: holds.length > 0 };
      },
    });
    this.app = this.#handle();
    this.#watchProcess();
  }

  /** Begins the wait for the first tab. */
  start(): void {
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

  /** Deferred, so that a notice from start-up finds the listener that is added just after. */
  readonly notify = (notice: Notice): void => {
    setImmediate(() => this.events.emit('notice', notice));
  };

  readonly interrupt = (signal: Signal): void => {
    this.close({ reason: 'signal', signal, exitCode: exitCodeOf(signal) });
  };

  /** The one way out. The first ending stands; returns whether this was it. */
  close(ending: Ending): boolean {
    if (this.ending) return false;
    this.ending = ending;
    void this.#run(ending);
    return true;
  }

  async #run(ending: Ending): Promise<void> {
    const { reason, signal, error } = ending;
    const restart = signal === 'SIGTERM' && this.#watched;
    const shutdown = this.#shutdown;
    if (error) shutdown.fail(error);
    this.#monitor.stop();
    for (const stop of this.onStop) stop(restart);
    this.hub.close({ type: 'closed', reason, restart });
    const told = until(() => this.hub.empty, FAREWELL_WAIT, shutdown.forced);

    await drain(shutdown, () => [...this.traffic.pending(), ...this.#messagesAtWork.values()]);
    await runHooks(shutdown, this.#hooks);
    this.#hooksRan = true;
    await told;
    this.traffic.destroy();
    for (const release of this.onRelease.toReversed()) await release(shutdown);

    const failed = this.#errors.length > 0;
    const exitCode = failed || reason === 'no-tab' ? 1 : (ending.exitCode ?? 0);
    const answer = reason === 'finished' ? { value: ending.value } : {};
    this.#resolve({ reason, ...answer, exitCode, ...(failed ? { errors: this.#errors } : {}) });
    // A turn later, so that code which awaits `closed` runs first.
    if (this.settings.exit && !ending.byOwner) setImmediate(() => process.exit(exitCode));
  }

  #perform(effect: Effect): void {
    if (effect.type === 'end') this.close({ reason: effect.reason });
    else if (effect.type === 'waiting') {
      const { type: _, ...waiting } = effect;
      this.events.emit('waiting', waiting);
    } else if (effect.type === 'changed') {
      this.hub.rosterChanged();
      this.#browsers.review();
      if (this.events.has('tabs')) this.events.emit('tabs', this.app.tabs);
    } else this.hub.perform(effect);
  }

  /** A message that was accepted is work in flight, like a request. */
  #deliver(message: Message): void {
    for (const work of this.events.emit('message', message)) {
      this.#messagesAtWork.set(work, `message "${message.name}"`);
      void work.then(() => this.#messagesAtWork.delete(work));
    }
  }

  #watchProcess(): void {
    const { signals, signal } = this.settings;
    if (signals) this.onRelease.push(watchSignals(this.interrupt, () => this.#force.abort()));
    const quit = (): boolean => this.close({ reason: 'quit' });
    if (signal?.aborted) setImmediate(quit);
    signal?.addEventListener('abort', quit);
    this.onRelease.push(() => signal?.removeEventListener('abort', quit));
  }

  #handle(): App {
    const session = this;
    const closed = new Promise<Closed>((resolve) => {
      this.#resolve = resolve;
    });
    return {
      get url() {
        return session.url;
      },
      get tabs() {
        return session.#hooksRan ? [] : session.#monitor.state.entries.map(describe);
      },
      closed,
      on: this.events.on,
      broadcast: (name, data) => {
        checkValue("An event's name", name, text);
        if (!this.ending) this.hub.broadcast(name, data);
      },
      hold: (name = 'work') => {
        const id = this.#nextId++;
        this.#monitor.dispatch({ type: 'hold', id, name });
        this.hub.rosterChanged();
        return () => {
          this.#monitor.dispatch({ type: 'release', id });
          this.hub.rosterChanged();
        };
      },
      onShutdown: (hook) => {
        checkValue('A shutdown hook', hook, callback);
        // Clean-up that is registered too late is still owed.
        if (this.#hooksRan) void runHooks(this.#shutdown, [hook]);
        else this.#hooks.push(hook);
      },
      close: () => {
        this.close({ reason: 'quit' });
        return closed;
      },
    };
  }
}
