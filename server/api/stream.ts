// Runs an async generator for a page, no further ahead than the page reads.
import { STOP_READING, STREAM_WINDOW } from '../base/protocol.js';

/** Past this much unread text, it waits, however few items that is. */
const WINDOW_LENGTH = 1024 * 1024;

export class Stream {
  /** The length of each item that the page has not taken yet, oldest first. */
  readonly #unread: number[] = [];
  /** Nothing, until the page begins to read. */
  #taken: number | undefined;
  readonly #stop: () => void;
  #wake = (): void => {};
  /** The generator is between two `yield`s, where it cannot be stopped. */
  isBusy = false;

  constructor(stop: () => void) {
    this.#stop = stop;
  }

  read(taken: number): void {
    if (taken === STOP_READING) this.#stop();
    else this.#advance(taken);
  }

  #advance(taken: number): void {
    this.#unread.splice(0, taken - (this.#taken ?? 0));
    this.#taken = Math.max(taken, this.#taken ?? 0);
    this.#wake();
  }

  /** Resolves when the generator has ended, by itself or after the abort. `send` returns the length that it sent. */
  async run(
    source: AsyncIterable<unknown>,
    signal: AbortSignal,
    send: (item: unknown) => number,
  ): Promise<void> {
    const iterator = source[Symbol.asyncIterator]();
    signal.addEventListener('abort', () => this.#wake());
    try {
      while (await this.#hasRoom(signal)) {
        this.isBusy = true;
        const { done, value } = await iterator.next();
        this.isBusy = false;
        if (done) return;
        if (!signal.aborted) this.#unread.push(send(value));
      }
    } finally {
      this.isBusy = false;
      await iterator.return?.();
    }
  }

  async #hasRoom(signal: AbortSignal): Promise<boolean> {
    while (!signal.aborted && this.#isFull()) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return !signal.aborted;
  }

  #isFull(): boolean {
    const length = this.#unread.reduce((sum, one) => sum + one, 0);
    return this.#taken === undefined || this.#unread.length >= STREAM_WINDOW || length >= WINDOW_LENGTH;
  }
}
