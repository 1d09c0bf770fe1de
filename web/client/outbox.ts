// Keeps what the page has handed over until the server has confirmed it. It always goes out oldest first and with
// nothing left out, so the server can take any number that it has seen for a repeat.
import type { ClientMessage, Numbered } from '../../server/shared/protocol.js';
import { lineOf } from '../../server/shared/wire.js';
import { beacon, firstBatch } from './last-words.js';
import { type Line, RETRY_PAUSE } from './line.js';

const TOO_LARGE = 413;

export class Outbox {
  /** The number of the last that was confirmed. */
  confirmed = 0;
  /** The latest request got no answer. */
  isFailing = false;
  /** Sends what has just been added, in the way that suits the page's stage of life. */
  onAdded: () => void = () => {};
  /** Is told of what was refused on the way. Returns why, if the server is to report it as lost. */
  onRefused: (message: Numbered) => string | undefined = () => undefined;
  readonly #line: Line;
  readonly #waiting = new Map<number, Numbered>();
  readonly #onEmpty: (() => void)[] = [];
  /** The numbers of the last that was added, that was written to the socket, and that is not to go by the socket. */
  #added = 0;
  #written = 0;
  #byRequest = 0;
  #batchLength: number | undefined;
  #isPosting = false;

  constructor(line: Line) {
    this.#line = line;
  }

  *unconfirmed(): Generator<string> {
    for (const message of this.#waiting.values()) yield lineOf(message);
  }

  /** Tells the server how many to expect, so that it can wait for them, or report their loss. */
  get tally(): ClientMessage | undefined {
    return this.#waiting.size > 0 ? { type: 'expect', n: this.#added } : undefined;
  }

  /** Returns its number. `make` may throw, and may take longer than a closing page has. */
  add(make: (n: number) => Numbered): number {
    const line = this.#line;
    const n = this.#added + 1;
    // The browser waits for a listener, but may end the page in the middle of a timer, with only this word sent.
    if (line.leaving && window.event && !line.write({ type: 'expect', n }))
      beacon(line.url('messages'), [], [{ type: 'expect', n }]);
    try {
      this.#waiting.set(n, make(n));
      return ++this.#added;
    } catch (error) {
      if (line.leaving)
        this.#waiting.set(++this.#added, { type: 'unsent', n, why: `${(error as Error).message}` });
      throw error;
    } finally {
      this.onAdded();
    }
  }

  /** A new socket must be given again what the last one may have lost. */
  rewind(): void {
    this.#written = this.confirmed;
  }

  /** A socket does not say which message was too large for it. A request does. */
  avoidSocket(): void {
    this.#byRequest = this.#added;
  }

  flush(): void {
    if (!this.#line.socket || this.confirmed < this.#byRequest) return void this.#flushByRequest();
    this.#written = Math.max(this.#written, this.confirmed);
    while (this.#written < this.#added && this.#line.write(this.#waiting.get(this.#written + 1) as Numbered))
      this.#written++;
  }

  settle(n: number): void {
    while (this.confirmed < Math.min(n, this.#added)) this.#waiting.delete(++this.confirmed);
    if (this.#waiting.size === 0) for (const listener of this.#onEmpty.splice(0)) listener();
  }

  /** Gives up on what is unconfirmed, and returns how many that was. */
  abandon(): number {
    const { size } = this.#waiting;
    this.settle(this.#added);
    return size;
  }

  /** Resolves once everything is confirmed or abandoned. */
  async emptied(): Promise<void> {
    if (this.#waiting.size > 0) await new Promise<void>((resolve) => this.#onEmpty.push(resolve));
  }

  async #flushByRequest(): Promise<void> {
    if (this.#isPosting || this.#waiting.size === 0) return;
    const [first, batch] = [this.confirmed + 1, firstBatch(this.unconfirmed(), this.#batchLength)];
    this.#isPosting = true;
    const status = await this.#line.post(batch);
    this.#isPosting = false;
    this.isFailing = this.confirmed < first && status !== TOO_LARGE;
    // What is refused for its size, as by a proxy, would be refused again, and hold up everything behind it.
    const refused = status === TOO_LARGE ? this.#waiting.get(first) : undefined;
    if (refused && batch.length > 1) this.#batchLength = batch.join().length >> 1;
    else if (refused && refused.type !== 'unsent')
      this.#waiting.set(first, { type: 'unsent', n: first, why: this.onRefused(refused) });
    else if (this.confirmed < first) {
      // With no channel up, the next welcome flushes.
      if (this.#line.up.size > 0) setTimeout(() => this.flush(), RETRY_PAUSE);
      return;
    }
    this.flush();
  }
}
