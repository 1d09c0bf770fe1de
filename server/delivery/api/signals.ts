// A call's signals: that of `caller()`, and those among its arguments, each of which follows one in the page.
import { ALREADY_ABORTED, type Call } from '../../base/protocol.js';
import { LONGEST_TIMER } from '../../base/time.js';
import type { Sender } from '../sender.js';

/**
 * A call that a page makes as it leaves is its last save, so that leaving does not call it off. Its signal is held back
 * until the function has returned, or has had as long as work gets at the app's end.
 */
export class CallerSignal {
  /** It was aborted because that time ran out, which is a failure. */
  hasRunOut = false;
  readonly #sender: Sender;
  readonly #n: number;
  #isSpared: boolean;
  #signal: AbortSignal | undefined;
  #follow = (): void => {};

  constructor({ n, parting = false }: Call, sender: Sender) {
    this.#sender = sender;
    this.#n = n;
    this.#isSpared = parting || n <= sender.traffic.forgotten;
  }

  get isUsed(): boolean {
    return this.#signal !== undefined;
  }

  get(): AbortSignal {
    this.#signal ??= this.#isSpared ? this.#heldBack() : this.#sender.signalOf(this.#n);
    return this.#signal;
  }

  /** For when the function has returned. */
  release(): void {
    this.#isSpared = false;
    this.#follow();
  }

  #heldBack(): AbortSignal {
    const controller = new AbortController();
    const timer = setTimeout(
      () => {
        this.release();
        this.hasRunOut = controller.signal.aborted;
      },
      Math.min(this.#sender.drainTimeout, LONGEST_TIMER),
    ).unref();
    this.#follow = () => {
      clearTimeout(timer);
      abortWith(this.#sender.signalOf(this.#n), () => controller.abort());
    };
    return controller.signal;
  }
}

function abortWith(signal: AbortSignal, abort: () => void): void {
  if (signal.aborted) abort();
  else signal.addEventListener('abort', abort);
}

export class ArgumentSignals {
  /** For each page, by the id of its signal. */
  readonly #followers = new WeakMap<Sender, Map<number, Set<AbortController>>>();

  /**
   * `release` is for when the function has returned. From then on they are also aborted with `caller().signal`, so that
   * what it has left open is closed. Until then only the page aborts them, since the function may be a save.
   */
  follow({ n, signals: given = [] }: Call, sender: Sender): { signals: AbortSignal[]; release(): void } {
    const byId = this.#followers.get(sender) ?? new Map<number, Set<AbortController>>();
    this.#followers.set(sender, byId);
    const controllers = given.map((id) => {
      const controller = new AbortController();
      if (id === ALREADY_ABORTED) controller.abort();
      else {
        const followers = (byId.get(id) ?? new Set()).add(controller);
        byId.set(id, followers);
        controller.signal.addEventListener(
          'abort',
          () => followers.delete(controller) && !followers.size && byId.delete(id),
        );
      }
      return controller;
    });
    const abortAll = (): void => {
      for (const controller of controllers) controller.abort();
    };
    return {
      signals: controllers.map(({ signal }) => signal),
      release() {
        if (controllers.some(({ signal }) => !signal.aborted)) abortWith(sender.signalOf(n), abortAll);
      },
    };
  }

  abort(sender: Sender, id: number): void {
    for (const controller of [...(this.#followers.get(sender)?.get(id) ?? [])]) controller.abort();
  }
}
