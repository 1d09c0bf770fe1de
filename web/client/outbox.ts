// Keeps the app's messages until the server has confirmed them. They always go out oldest first and with none
// left out, so the server can take any number that it has seen for a repeat.
import {
  type Call,
  type ClientMessage,
  MAX_MESSAGE_BYTES,
  type Receipt,
} from '../../server/base/protocol.js';

const BATCH_BYTES = 2 * MAX_MESSAGE_BYTES;

export type Unnumbered = { type: 'message'; name: string; data: unknown } | Omit<Call, 'n'>;

export interface OutboxHost {
  url(route: string): string;
  /** Writes to the WebSocket, while one is open. */
  writer(): ((text: string) => void) | undefined;
  receive(receipt: Receipt): void;
}

export function sizeOf(text: string): number {
  return new TextEncoder().encode(text).length;
}

/** As many of the first lines as one request may carry, and at least one. */
export function firstBatch(lines: string[]): string[] {
  let size = 0;
  const over = lines.findIndex((line) => {
    size += sizeOf(line) + 1;
    return size > BATCH_BYTES;
  });
  return over < 0 ? [...lines] : lines.slice(0, over || 1);
}

export class Outbox {
  readonly #host: OutboxHost;
  readonly #waiting = new Map<number, string>();
  readonly #onEmpty: (() => void)[] = [];
  /** The numbers of the last message that was added, that was written to the socket, and that was confirmed. */
  #added = 0;
  #written = 0;
  #confirmed = 0;
  #posting = false;

  constructor(host: OutboxHost) {
    this.#host = host;
  }

  get unconfirmed(): string[] {
    return [...this.#waiting.values()];
  }

  /** Tells the server how many messages to expect, so that it can wait for them, or report their loss. */
  get tally(): ClientMessage | undefined {
    return this.#waiting.size > 0 ? { type: 'expect', n: this.#added } : undefined;
  }

  /** Returns its number. A call's size has been checked already. */
  add(message: Unnumbered): number {
    const n = this.#added + 1;
    const text = JSON.stringify({ ...message, n } satisfies ClientMessage);
    if (message.type === 'message' && sizeOf(text) > MAX_MESSAGE_BYTES)
      throw new RangeError('The message is over the limit of 1 MiB.');
    this.#added = n;
    this.#waiting.set(n, text);
    return n;
  }

  /** Sends a message of the protocol's own, once. */
  tell(message: ClientMessage): void {
    const write = this.#host.writer();
    if (write) write(JSON.stringify(message));
    else this.post(message);
  }

  /** The same by a request, which does not queue behind what the socket has still to carry. */
  post(message: ClientMessage): void {
    this.#request(JSON.stringify(message)).catch(() => {});
  }

  /** A new socket must be given again what the last one may have lost. */
  rewind(): void {
    this.#written = this.#confirmed;
  }

  flush(): void {
    const write = this.#host.writer();
    if (!write) {
      void this.#flushByRequest();
      return;
    }
    for (let n = Math.max(this.#written, this.#confirmed) + 1; n <= this.#added; n++) {
      write(this.#waiting.get(n) as string);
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
    const receipt: Receipt | undefined = await this.#request(firstBatch(this.unconfirmed).join('\n'))
      .then((response) => response.json())
      .catch(() => undefined);
    this.#posting = false;
    // After a failure, the next welcome or heartbeat flushes again.
    if (!receipt?.n) return;
    this.#host.receive(receipt);
    this.flush();
  }

  #request(body: string): Promise<Response> {
    return fetch(this.#host.url('messages'), { method: 'POST', body });
  }
}
