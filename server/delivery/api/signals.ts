// The `AbortSignal`s among calls' arguments, each of which follows one in the page.
import { ALREADY_ABORTED, type Call } from '../../base/protocol.js';
import type { Sender } from '../sender.js';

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
        if (controllers.every(({ signal }) => signal.aborted)) return;
        const calledOff = sender.signalOf(n);
        if (calledOff.aborted) abortAll();
        else calledOff.addEventListener('abort', abortAll);
      },
    };
  }

  abort(sender: Sender, id: number): void {
    for (const controller of [...(this.#followers.get(sender)?.get(id) ?? [])]) controller.abort();
  }
}
