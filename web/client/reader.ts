// The page's end of a stream. It is no generator, since that could not be stopped while it waits for an item.
import { STOP_READING, streamWindow } from '../../server/shared/protocol.js';
import type { Inbox } from './inbox.js';

const DONE = { done: true, value: undefined } as const;

interface Request {
  resolve(result: IteratorResult<unknown>): void;
  reject(error: Error): void;
}

export class Reader implements AsyncIterableIterator<unknown> {
  /** What was last reported. Nothing, until the app begins to read. */
  reported: number | undefined;
  readonly #inbox: Inbox;
  readonly #id: number;
  readonly #items: unknown[] = [];
  readonly #requests: Request[] = [];
  #taken = 0;
  #ending: { error?: Error | undefined } | undefined;

  constructor(inbox: Inbox, id: number) {
    this.#inbox = inbox;
    this.#id = id;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<unknown>> {
    return new Promise((resolve, reject) => {
      this.#requests.push({ resolve, reject });
      const unreported = this.#taken - (this.reported ?? -Infinity);
      if (
        !this.#ending &&
        unreported >= (this.#items.length === 0 ? 1 : streamWindow(this.reported ?? 0) / 2)
      )
        this.#report(this.#taken);
      this.#serve();
    });
  }

  async return(): Promise<IteratorResult<unknown>> {
    if (!this.#ending || this.#ending.error) this.#report(STOP_READING);
    this.#items.length = 0;
    this.#ending = {};
    this.#serve();
    return DONE;
  }

  push(item: unknown): void {
    if (!this.#ending) this.#items.push(item);
    this.#serve();
  }

  end(error?: Error): void {
    this.#ending ??= { error };
    this.#serve();
  }

  #report(taken: number): void {
    this.reported = taken;
    this.#inbox.taken(this.#id, taken);
  }

  #serve(): void {
    while (this.#requests.length > 0 && (this.#items.length > 0 || this.#ending)) {
      const { resolve, reject } = this.#requests.shift() as Request;
      const error = this.#ending?.error;
      if (this.#items.length > 0) {
        this.#taken++;
        resolve({ done: false, value: this.#items.shift() });
      } else if (error) {
        this.#ending = {};
        this.#inbox.heard(this.#id);
        reject(error);
      } else resolve(DONE);
    }
    // Several requests may have been waiting at once.
    if (this.#requests.length > 0 && this.#taken !== this.reported) this.#report(this.#taken);
  }
}

/** The page cannot know whether a function streams, so what it returns can be awaited or looped over. */
export function answerOf(result: Promise<unknown>): Promise<unknown> & AsyncIterable<unknown> {
  function iterate(): AsyncIterableIterator<unknown> {
    let reader: Reader | undefined;
    const opened = result.then((value) => {
      if (!(value instanceof Reader))
        throw new TypeError('This function is no async generator. Use await, and not for await.');
      reader = value;
      return value;
    });
    return {
      [Symbol.asyncIterator]() {
        return this;
      },
      next: () => reader?.next() ?? opened.then((items) => items.next()),
      async return() {
        void opened.then((items) => items.return());
        return DONE;
      },
    };
  }
  return Object.assign(result, { [Symbol.asyncIterator]: iterate });
}
