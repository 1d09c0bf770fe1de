// The page's end of a stream.
import { STOP_READING, STREAM_WINDOW } from '../../../server/base/protocol.js';

export class Reader {
  /** How many items the app has taken, or `STOP_READING`. Nothing, until it begins. */
  taken: number | undefined;
  readonly #items: unknown[] = [];
  readonly #report: () => void;
  #ending: { error?: Error } | undefined;
  #wake = (): void => {};

  /** `report` tells the server `taken`. */
  constructor(report: () => void) {
    this.#report = report;
  }

  push(item: unknown): void {
    if (this.taken !== STOP_READING) this.#items.push(item);
    this.#wake();
  }

  end(error?: Error): void {
    this.#ending = { error };
    this.#wake();
  }

  async *items(): AsyncGenerator<unknown> {
    try {
      for (let taken = 0; ; taken++) {
        this.taken = taken;
        if (this.#items.length === 0 || taken % (STREAM_WINDOW / 2) === 0) this.#report();
        while (this.#items.length === 0 && !this.#ending) {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
          });
        }
        if (this.#items.length === 0) break;
        yield this.#items.shift();
      }
      if (this.#ending?.error) throw this.#ending.error;
    } finally {
      this.taken = STOP_READING;
      if (!this.#ending) this.#report();
    }
  }
}
