// The one way out, whatever the reason: stop, drain, run the hooks, release. Every wait but a hold's is bounded.
// Each part of the app undoes its own set-up, by listening to the signal of the stage at which that is due.

import { setMaxListeners } from 'node:events';
import { failure, LasttabError } from '../base/errors.js';
import type { Events } from '../base/events.js';
import { after, deferred, formatDuration, onAbort, until, within } from '../base/time.js';
import { ANNOUNCE_AFTER, type Closed, type Waiting } from '../base/types.js';
import type { CloseReason } from '../shared/protocol.js';
import { exitCodeOf } from '../system/processes.js';
import { askedExit, putOffExit, watchSignals } from './process.js';
import { Requests } from './requests.js';
import { Saves } from './saves.js';
import { outsideTask } from './task.js';
import { Work } from './work.js';

export interface Ending {
  reason: CloseReason;
  value?: unknown;
  exitCode?: number;
  signal?: NodeJS.Signals;
  error?: LasttabError;
  /** The program that made the server closed it, and goes on to decide about the process. */
  byCaller?: boolean;
}

/** The endings that tabs cause. Any other was asked for, and goes ahead of holds. */
const BY_TABS: CloseReason[] = [
  'tab-closed',
  'connection-lost',
  'heartbeat-missed',
  'away-timeout',
  'asleep-timeout',
  'no-tab',
];

/** A listener may fail on every message of a long run. */
const KEPT_ERRORS = 1000;

export class Shutdown {
  readonly #stop = new AbortController();
  readonly #drain = new AbortController();
  readonly #release = new AbortController();
  readonly #force = new AbortController();
  readonly #closed = deferred<Closed>();
  /** These are aborted in turn: as the end begins, once nothing is in flight, and when all else is done. */
  readonly stopping = this.#stop.signal;
  readonly drained = this.#drain.signal;
  readonly released = this.#release.signal;
  /** Aborted by a second signal: nothing more is waited for. */
  readonly forced = this.#force.signal;
  readonly closed = this.#closed.promise;
  readonly work = new Work();
  readonly saves = new Saves((error) => this.fail(error));
  readonly requests: Requests;
  /** How long each of its waits may take. */
  readonly timeout: number;
  /** The app's own hooks, which run last to first. Our steps that take time follow them, first to last. */
  readonly #hooks: (() => unknown)[] = [];
  readonly lastSteps: (() => Promise<unknown> | undefined)[] = [];
  readonly #events: Events;
  readonly #errors: LasttabError[] = [];
  ending: Ending | undefined;
  /** The end was asked for, and does not wait for holds. */
  overridesHolds = false;
  hooksRan = false;
  #isInHook = false;

  constructor(timeout: number, events: Events) {
    this.timeout = timeout;
    this.#events = events;
    this.requests = new Requests(timeout, this.saves);
    this.work.add(() => [...this.requests.jobs(), ...this.saves.jobs()]);
    setMaxListeners(0, this.stopping, this.drained, this.released);
  }

  addHook(hook: () => unknown): void {
    this.#hooks.push(hook);
    // Clean-up that is registered too late is still owed.
    if (this.hooksRan) void this.#runHooks();
  }

  followSignals(): void {
    const interrupt = (signal: NodeJS.Signals): boolean =>
      this.close({ reason: 'signal', signal, exitCode: exitCodeOf(null, signal) });
    const unwatch = watchSignals(interrupt, () => this.#force.abort());
    onAbort(this.released, unwatch);
  }

  /** The first ending stands; returns whether this was it. */
  close(ending: Ending): boolean {
    this.overridesHolds ||= !BY_TABS.includes(ending.reason);
    if (this.ending) return false;
    this.ending = ending;
    this.#closed.resolve(outsideTask(() => this.#run(ending)));
    return true;
  }

  fail(error: LasttabError): void {
    if (this.#errors.length < KEPT_ERRORS) this.#errors.push(error);
    this.#events.emit('error', error);
  }

  /** Reports what has run out of time, unless the user has forced the end. */
  giveUp(what: string, outcome = '. Raise the drain timeout if it needs longer'): void {
    const message = `Gave up on ${what} after ${formatDuration(this.timeout)}${outcome}.`;
    if (!this.forced.aborted) this.fail(new LasttabError('drain-timeout', message));
  }

  /** Says what the app is waiting for, if `wait` takes a while. */
  announce<Result>(kind: Waiting['for'], names: () => string[], wait: Promise<Result>): Promise<Result> {
    const ms = kind === 'hold' ? Infinity : this.timeout;
    return wait.finally(
      after(ANNOUNCE_AFTER, () => this.#events.emit('waiting', { for: kind, ms, names: names() })),
    );
  }

  async #run({ reason, error, value, exitCode = 0 }: Ending): Promise<Closed> {
    if (error) this.fail(error);
    const allowExit = putOffExit();
    process.on('exit', this.#cutShort);
    this.work.stage = 'draining';
    this.requests.beginDrain();
    if (reason === 'quit' || reason === 'finished') this.saves.pageHasLeft();
    this.#stop.abort();

    await this.#waitForWork();
    this.work.stage = 'over';
    this.#drain.abort();

    await this.#waitForHolds();
    await this.#runHooks();
    this.hooksRan = true;
    process.off('exit', this.#cutShort);
    for (const step of this.lastSteps) await step();
    this.#release.abort();
    allowExit();

    const failed = this.#errors.length > 0;
    return {
      reason,
      ...(reason === 'finished' ? { value } : {}),
      exitCode: failed || reason === 'no-tab' ? 1 : exitCode,
      ...(failed ? { errors: this.#errors } : {}),
    };
  }

  /** The process is going all the same, as after a crash. There is no later turn, so no hook is begun. */
  readonly #cutShort = (): void => {
    const hasHooks = this.#hooks.length > 0 || this.#isInHook;
    const left = [...new Set(this.work.namesOf('work')), ...(hasHooks ? ['the shutdown hooks'] : [])].join(
      ', ',
    );
    if (left) this.fail(new LasttabError('work-lost', `The process exited before ${left} had finished.`));
    if (this.#errors.length > 0) process.exitCode ||= 1;
  };

  async #waitForWork(): Promise<void> {
    let names: string[] = [];
    const isOver = (): boolean => {
      names = this.work.awaited();
      return names.length === 0;
    };
    const isDone = await this.announce('requests', () => names, until(isOver, this.timeout, this.forced));
    if (!isDone) this.giveUp([...new Set(names)].join(', '));
  }

  /** A hold that was open earlier has kept the app from ending. These were taken by the work that drained. */
  async #waitForHolds(): Promise<void> {
    const isOver = (): boolean =>
      this.work.holds.length === 0 || this.overridesHolds || askedExit() !== undefined;
    await this.announce('hold', () => this.work.holds, until(isOver, Infinity));
  }

  /** Each has the whole timeout, so that one that hangs costs the others nothing. */
  async #runHooks(): Promise<void> {
    while (this.#hooks.length > 0 && !this.forced.aborted) {
      const position = this.#hooks.length;
      const hook = this.#hooks.pop() as () => unknown;
      const name = hook.name || `#${position}`;
      this.#isInHook = true;
      const running = (async () => hook())().catch((error) =>
        this.fail(failure('hook-failed', `The shutdown hook ${name} failed`, error)),
      );
      const isDone = await this.announce('hook', () => [name], within(this.timeout, running, this.forced));
      if (!isDone) this.giveUp(`the shutdown hook ${name}`);
      this.#isInHook = false;
    }
  }
}
