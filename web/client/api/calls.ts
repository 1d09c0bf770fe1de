// Calls of the app's functions. Each goes out as a message, and so arrives once. Its reply comes again until confirmed.
import type { Reply, ServerMessage } from '../../../server/base/protocol.js';
import { decode, encode } from '../../../server/base/values.js';
import { type Answer, answerOf, type CallHost, type CallSupport, callError } from './proxy.js';
import { Reader } from './reader.js';

/** One confirmation serves for all the replies of this many milliseconds. */
const CONFIRM_AFTER = 100;

interface Pending {
  resolve(value: unknown): void;
  reject(error: Error): void;
  reader?: Reader;
}

export class Calls implements CallSupport {
  readonly #host: CallHost;
  readonly #pending = new Map<number, Pending>();
  readonly #onSettled: (() => void)[] = [];
  /** The number of the last reply that has come. */
  #seq = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(host: CallHost) {
    this.#host = host;
  }

  call(name: string, args: unknown[]): Answer {
    return answerOf(
      new Promise((resolve, reject) => {
        const id = this.#host.send(name, encode(args, `The input of ${name}()`));
        this.#pending.set(id, { resolve, reject });
      }),
    );
  }

  receive(message: ServerMessage): void {
    // The channel before this one may have lost a report.
    if (message.type === 'welcome' && this.#seq > 0) this.#report();
    else if (message.type === 'forgotten') {
      const why = 'The page was gone for a while, and the reply was not kept. The call has run.';
      this.#rejectUpTo(message.n, why, 'reply-lost');
    } else if ('id' in message && message.seq > this.#seq) {
      this.#seq = message.seq;
      this.#timer ??= setTimeout(() => this.#report(), CONFIRM_AFTER);
      this.#host.confirmed(message.id);
      this.#take(message);
    }
  }

  async settled(): Promise<void> {
    if (this.#pending.size > 0) await new Promise<void>((resolve) => this.#onSettled.push(resolve));
  }

  abandon(): void {
    this.#rejectUpTo(Infinity, 'The app has stopped.', 'stopped');
  }

  #take(reply: Reply): void {
    const pending = this.#pending.get(reply.id);
    if (!pending) return;
    if (reply.type === 'stream') {
      pending.reader = new Reader(() => this.#report());
      pending.resolve(pending.reader.items());
    } else if (reply.type === 'failure')
      this.#settle(reply.id, Object.assign(new Error(reply.error.message), reply.error));
    else if (reply.type === 'end') this.#settle(reply.id);
    else this.#deliver(reply, pending);
  }

  #deliver({ type, id, value }: Extract<Reply, { value: string }>, { resolve, reader }: Pending): void {
    try {
      if (type === 'item') reader?.push(decode(value));
      else {
        resolve(decode(value));
        this.#settle(id);
      }
    } catch (error) {
      // This browser lacks a kind of value that the server has.
      this.#settle(id, error as Error);
    }
  }

  #rejectUpTo(last: number, message: string, code: string): void {
    for (const id of this.#pending.keys()) if (id <= last) this.#settle(id, callError(message, code));
  }

  #settle(id: number, error?: Error): void {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    pending?.reader?.end(error);
    if (error) pending?.reject(error);
    if (this.#pending.size === 0) for (const listener of this.#onSettled.splice(0)) listener();
  }

  #report(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const streams: [number, number][] = [];
    for (const [id, { reader }] of this.#pending)
      if (reader?.taken !== undefined) streams.push([id, reader.taken]);
    this.#host.tell({ type: 'progress', seq: this.#seq, streams });
  }
}
