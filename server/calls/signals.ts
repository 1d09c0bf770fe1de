// A call's signals: that of `caller()`, and those among its arguments, each of which follows one in the page.
import { getEventListeners } from 'node:events';
import { LONGEST_TIMER } from '../base/time.js';
import { ALREADY_ABORTED } from '../shared/protocol.js';

/** In place of the id of a page's signal: the page goes, or the app begins to stop. */
export const ON_LEAVING = -1;
const LEAST_SWEEP = 256;

/**
 * A signal must still be aborted long after its call has returned, yet a page may make a million calls. So a signal is
 * held only weakly once nothing listens to it. Whatever could still look at it then keeps it alive by itself.
 */
export class SignalKeeper {
  readonly #byCause = new Map<number, Set<WeakRef<AbortSignal>>>();
  readonly #controllers = new WeakMap<AbortSignal, AbortController>();
  readonly #held = new Set<AbortSignal>();
  readonly #collected = new FinalizationRegistry<[number, WeakRef<AbortSignal>]>(([cause, ref]) => {
    const refs = this.#byCause.get(cause);
    if (refs?.delete(ref) && refs.size === 0) this.#byCause.delete(cause);
  });
  #sweepAt = LEAST_SWEEP;

  add(cause: number, controller: AbortController): void {
    const { signal } = controller;
    const ref = new WeakRef(signal);
    this.#byCause.set(cause, (this.#byCause.get(cause) ?? new Set()).add(ref));
    this.#controllers.set(signal, controller);
    this.#collected.register(signal, [cause, ref]);
    if (this.#held.size >= this.#sweepAt) this.#sweep();
    this.#held.add(signal);
  }

  abort(cause: number): void {
    const refs = this.#byCause.get(cause) ?? [];
    this.#byCause.delete(cause);
    for (const ref of refs) {
      const signal = ref.deref();
      if (!signal) continue;
      this.#held.delete(signal);
      this.#controllers.get(signal)?.abort();
    }
  }

  #sweep(): void {
    const held = this.#held;
    function addEventListener(this: AbortSignal, ...args: Parameters<EventTarget['addEventListener']>): void {
      held.add(this);
      EventTarget.prototype.addEventListener.apply(this, args);
    }
    for (const signal of held) {
      if (!signal.aborted && isListenedTo(signal)) continue;
      held.delete(signal);
      // A listener may yet be added, and that alone would not keep the signal alive.
      Object.defineProperty(signal, 'addEventListener', { value: addEventListener, configurable: true });
    }
    this.#sweepAt = 2 * held.size + LEAST_SWEEP;
  }
}

/** `AbortSignal.any` adds no listener, and holds its sources weakly. Node notes what it has made in a set on each source. */
function isListenedTo(signal: AbortSignal): boolean {
  const key = Object.getOwnPropertySymbols(signal).find(({ description }) =>
    /Depend.ntSignals/.test(`${description}`),
  );
  const dependents: WeakRef<AbortSignal>[] = key ? [...Reflect.get(signal, key)] : [];
  return getEventListeners(signal, 'abort').length > 0 || dependents.some((ref) => ref.deref());
}

export class CallSignals {
  readonly given: AbortSignal[];
  /** Its stream has been closed. */
  areAborted = false;
  /** Its own signal was aborted because a last save had had all of its time, which is a failure. */
  hasRunOut = false;
  readonly #keeper: SignalKeeper;
  readonly #controllers: AbortController[];
  readonly #isCalledOff: () => boolean;
  #own: AbortController | undefined;
  #sparedFor: number | undefined;
  #timer: NodeJS.Timeout | undefined;

  /**
   * A call that a page makes as it leaves is its last save, so that leaving does not call it off. It is given `sparedFor`:
   * its own signal is held back until the function has returned, or has had that long.
   */
  constructor(
    keeper: SignalKeeper,
    ids: number[],
    isCalledOff: () => boolean,
    sparedFor: number | undefined,
  ) {
    this.#keeper = keeper;
    this.#isCalledOff = isCalledOff;
    this.#sparedFor = sparedFor;
    this.#controllers = ids.map((id) => {
      const controller = new AbortController();
      if (id === ALREADY_ABORTED) controller.abort();
      else keeper.add(id, controller);
      return controller;
    });
    this.given = this.#controllers.map(({ signal }) => signal);
  }

  get areUsed(): boolean {
    return this.#own !== undefined || this.given.length > 0;
  }

  get own(): AbortSignal {
    if (this.#own) return this.#own.signal;
    const own = new AbortController();
    this.#own = own;
    const runOut = (): void => {
      this.#follow(own);
      this.hasRunOut = own.signal.aborted;
    };
    if (this.#sparedFor === undefined) this.#follow(own);
    else this.#timer = setTimeout(runOut, Math.min(this.#sparedFor, LONGEST_TIMER)).unref();
    return own.signal;
  }

  /**
   * For when the function has returned. From then on its arguments' signals are aborted with its own, so that what it has
   * left open is closed. Until then only the page aborts them, since the function may be a save.
   */
  release(): void {
    clearTimeout(this.#timer);
    if (this.#own && this.#sparedFor !== undefined) this.#follow(this.#own);
    this.#sparedFor = undefined;
    for (const controller of this.#controllers) this.#follow(controller);
  }

  abort(): void {
    this.areAborted = true;
    for (const controller of [this.#own, ...this.#controllers]) controller?.abort();
  }

  #follow(controller: AbortController): void {
    if (this.areAborted || this.#isCalledOff()) controller.abort();
    else this.#keeper.add(ON_LEAVING, controller);
  }
}
