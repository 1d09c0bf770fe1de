// Keeps the app's messages until the server has confirmed them. They always go out oldest first and with none
// left out, so the server can take any number that it has seen for a repeat.
import type { ClientMessage, Receipt } from '../../../server/base/protocol.js';
import { RETRY_PAUSE } from '../channels.js';
import type { Line } from '../line.js';
import { firstBatch } from './batches.js';

/** A message's JSON. A call's bytes go beside that on a WebSocket, and inside it by any other way. */
export interface Outgoing {
  text: string;
  bytes?: Uint8Array<ArrayBuffer> | undefined;
  withBytes?(): string;
}

export class Outbox {
  readonly #line: Line;
  readonly #receive: (receipt: Receipt) => void;
  readonly #waiting = new Map<number, Outgoing>();
  readonly #onEmpty: (() => void)[] = [];
  /** The numbers of the last message that was added, that was written to the socket, and that was confirmed. */
  #added = 0;
  #written = 0;
  #confirmed = 0;
  #posting = false;

  /** `receive` gets the receipts that come in answer to a request. */
  constructor(line: Line, receive: (receipt: Receipt) => void) {
    this.#line = line;
    this.#receive = receive;
  }

  get unconfirmed(): string[] {
    return [...this.#waiting.values()].map(({ text, withBytes }) => withBytes?.() ?? text);
  }

  /** Tells the server how many messages to expect, so that it can wait for them, or report their loss. */
  get tally(): ClientMessage | undefined {
    return this.#waiting.size > 0 ? { type: 'expect', n: this.#added } : undefined;
  }

  /** The same, for a message that is about to be added. */
  get nextTally(): ClientMessage {
    return { type: 'expect', n: this.#added + 1 };
  }

  /** Returns its number. */
  add(make: (n: number) => Outgoing): number {
    this.#waiting.set(this.#added + 1, make(this.#added + 1));
    return ++this.#added;
  }

  /** A new socket must be given again what the last one may have lost. */
  rewind(): void {
    this.#written = this.#confirmed;
  }

  flush(): void {
    const write = this.#line.writer();
    if (!write) {
      void this.#flushByRequest();
      return;
    }
    for (let n = Math.max(this.#written, this.#confirmed) + 1; n <= this.#added; n++) {
      const { text, bytes } = this.#waiting.get(n) as Outgoing;
      write(text, bytes);
      this.#written = n;
    }
  }

  settle({ n }: Pick<Receipt, 'n'>): void {
    for (; this.#confirmed < n; this.#confirmed++) this.#waiting.delete(this.#confirmed + 1);
    if (this.#waiting.size === 0) for (const listener of this.#onEmpty.splice(0)) listener();
  }

  /** Gives up on what is unconfirmed, and returns how many messages that was. */
  abandon(): number {
    const { size } = this.#waiting;
    this.settle({ n: this.#added });
    return size;
  }

  /** Resolves once every message is confirmed or abandoned. */
  async emptied(): Promise<void> {
    if (this.#waiting.size > 0) await new Promise<void>((resolve) => this.#onEmpty.push(resolve));
  }

  async #flushByRequest(): Promise<void> {
    if (this.#posting || this.#waiting.size === 0) return;
    this.#posting = true;
    const receipt = await this.#line.post(firstBatch(this.unconfirmed).join('\n'));
    this.#posting = false;
    if (receipt?.n) {
      this.#receive(receipt);
      this.flush();
      // With no channel up, the next welcome flushes.
    } else if (this.#line.channels.up.size > 0) setTimeout(() => this.flush(), RETRY_PAUSE);
  }
}
