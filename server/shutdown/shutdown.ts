// The one way out, whatever the reason: stop, drain, run the hooks, release. Every wait but a hold's is bounded.
import type { Duplex } from 'node:stream';
import { failure, LasttabError } from '../base/errors.js';
import type { Events } from '../base/events.js';
import { after, formatDuration, until } from '../base/time.js';
import { ANNOUNCE_AFTER, type Closed, type Waiting } from '../base/types.js';
import type { CloseReason } from '../shared/protocol.js';
import { askedExit, exitCodeOf, putOffExit, type Signal, watchSignals } from './process.js';
import { Requests } from './requests.js';
import { Saves } from './saves.js';
import { noteStopping, outsideTask } from './task.js';
import { Work } from './work.js';

export interface Ending {
  reason: CloseReason;
  value?: unknown;
  exitCode?: number;
  signal?: Signal;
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
  readonly work: Work = new Work();
  readonly requests: Requests;
  readonly saves: Saves = new Saves((error) => this.fail(error));
  /** The open holds, by name. */
  readonly holds = new Set<{ name: string }>();
  readonly closed: Promise<Closed>;
  /** How long each of its waits may take. */
  readonly timeout: number;
  readonly #events: Events;
  readonly #stops: ((ending: Ending) => unknown)[] = [];
  readonly #drains: (() => unknown)[] = [];
  readonly #sockets = new Set<Duplex>();
  readonly #hooks: (() => unknown)[] = [];
  readonly #releases: (() => unknown)[] = [];
  readonly #errors: LasttabError[] = [];
  readonly #force = new AbortController();
  #ending: Ending | undefined;
  #hooksRan = false;
  #isInHook = false;
  #overridesHolds = false;
  #resolve!: (closed: Promise<Closed>) => void;

  constructor(timeout: number, events: Events) {
    this.timeout = timeout;
    this.#events = events;
    this.requests = new Requests(timeout, this.saves);
    this.work.watch(this.requests);
    this.work.watch(this.saves);
    this.closed = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  get ending(): Ending | undefined {
    return this.#ending;
  }

  /** The end was asked for, and does not wait for holds. */
  get overridesHolds(): boolean {
    return this.#overridesHolds;
  }

  get hooksRan(): boolean {
    return this.#hooksRan;
  }

  /** Aborted by a second signal: nothing more is waited for. */
  get forced(): AbortSignal {
    return this.#force.signal;
  }

  /** `server.close()` leaves spare, streaming and upgraded sockets open, so all are kept here, to be destroyed. */
  addSocket(socket: Duplex): void {
    if (this.#sockets.has(socket)) return;
    this.#sockets.add(socket);
    socket.once('close', () => this.#sockets.delete(socket));
  }

  /** `stop` is called as shutdown begins. */
  onStop(stop: (ending: Ending) => unknown): void {
    this.#stops.push(stop);
  }

  /** `next` is called once nothing is in flight. Sockets are kept until what it returns has resolved. */
  onDrained(next: () => unknown): void {
    this.#drains.push(next);
  }

  addHook(hook: () => unknown): void {
    this.#hooks.push(hook);
    // Clean-up that is registered too late is still owed.
    if (this.#hooksRan) void this.#runHooks();
  }

  /** `release` is called after the hooks, last registered first, to give back what was taken. */
  onRelease(release: () => unknown): void {
    this.#releases.push(release);
  }

  followSignals(): void {
    const interrupt = (signal: Signal): boolean =>
      this.close({ reason: 'signal', signal, exitCode: exitCodeOf(signal) });
    this.onRelease(watchSignals(interrupt, () => this.#force.abort()));
  }

  /** The first ending stands; returns whether this was it. */
  close(ending: Ending): boolean {
    this.#overridesHolds ||= !BY_TABS.includes(ending.reason);
    if (this.#ending) return false;
    this.#ending = ending;
    this.#resolve(outsideTask(() => this.#run(ending)));
    return true;
  }

  /** Resolves with whether `pending` became empty in time, and says so if that takes a while. `what` names a failure. */
  async waitOut(
    kind: Waiting['for'],
    pending: () => string[] | Promise<string[]>,
    what?: (left: string) => string,
  ): Promise<boolean> {
    let names: string[] = [];
    const isOver = async (): Promise<boolean> => {
      names = await pending();
      return names.length === 0;
    };
    const cancel = after(ANNOUNCE_AFTER, () =>
      this.#events.emit('waiting', { for: kind, ms: this.timeout, names }),
    );
    const done = await until(isOver, this.timeout, this.forced);
    cancel();
    if (done || this.forced.aborted || !what) return done;
    const message = `Gave up on ${what([...new Set(names)].join(', '))} after ${formatDuration(this.timeout)}. Raise the drain timeout if it needs longer.`;
    this.fail(new LasttabError('drain-timeout', message));
    return false;
  }

  fail(error: LasttabError): void {
    if (this.#errors.length < KEPT_ERRORS) this.#errors.push(error);
    this.#events.emit('error', error);
  }

  async #run(ending: Ending): Promise<Closed> {
    const { reason, error } = ending;
    if (error) this.fail(error);
    const allowExit = putOffExit();
    process.on('exit', this.#cutShort);
    noteStopping(this.closed);
    this.work.beginDrain();
    this.requests.beginDrain();
    if (reason === 'quit' || reason === 'finished') this.saves.pageHasLeft();
    for (const stop of this.#stops) stop(ending);
    await this.#drain();
    const drained = Promise.all(this.#drains.map((next) => next()));
    await this.#waitForHolds();
    await this.#runHooks();
    this.#hooksRan = true;
    process.off('exit', this.#cutShort);
    await drained;
    for (const socket of this.#sockets) socket.destroy();
    for (const release of this.#releases.toReversed()) await release();
    allowExit();

    const failed = this.#errors.length > 0;
    const exitCode = failed || reason === 'no-tab' ? 1 : (ending.exitCode ?? 0);
    const answer = reason === 'finished' ? { value: ending.value } : {};
    return { reason, ...answer, exitCode, ...(failed ? { errors: this.#errors } : {}) };
  }

  /** The process is going all the same, as after a crash. There is no later turn, so no hook is begun. */
  readonly #cutShort = (): void => {
    const hasHooks = this.#hooks.length > 0 || this.#isInHook;
    const left = [...new Set(this.work.pending()), ...(hasHooks ? ['the shutdown hooks'] : [])].join(', ');
    if (left) this.fail(new LasttabError('work-lost', `The process exited before ${left} had finished.`));
    if (this.#errors.length > 0) process.exitCode ||= 1;
  };

  async #drain(): Promise<void> {
    await this.waitOut('requests', () => this.work.awaited(), String);
    this.work.endDrain();
  }

  /** A hold that was open earlier has kept the app from ending. These were taken by the work that drained. */
  async #waitForHolds(): Promise<void> {
    const cancel = after(ANNOUNCE_AFTER, () =>
      this.#events.emit('waiting', {
        for: 'hold',
        ms: Infinity,
        names: [...this.holds].map(({ name }) => name),
      }),
    );
    await until(() => this.holds.size === 0 || this.#overridesHolds || askedExit() !== undefined, Infinity);
    cancel();
  }

  /** Each has the whole timeout, so that one that hangs costs the others nothing. */
  async #runHooks(): Promise<void> {
    while (this.#hooks.length > 0 && !this.forced.aborted) {
      const position = this.#hooks.length;
      const hook = this.#hooks.pop() as () => unknown;
      const name = hook.name || `#${position}`;
      const running = [name];
      this.#isInHook = true;
      (async () => hook())()
        .catch((error) => this.fail(failure('hook-failed', `The shutdown hook ${name} failed`, error)))
        .finally(() => running.pop());
      await this.waitOut(
        'hook',
        () => [...running],
        () => `the shutdown hook ${name}`,
      );
      this.#isInHook = false;
    }
  }
}
