// What the server keeps for one page that has made calls: the replies that it has yet to confirm, and its streams.
import type { Reply } from '../base/protocol.js';
import { type Frame, frame } from '../presence/channels/replay.js';
import type { Stream } from './stream.js';

/** A page ignores a number that it has seen, and may outlive this record of it. So none is used twice. */
let repliesSoFar = 0;

type Unnumbered<Message> = Message extends unknown ? Omit<Message, 'seq'> : never;

export class CallingPage {
  readonly streams = new Map<number, Stream>();
  /** Of the calls that are running, and of the streams. */
  readonly aborts = new Set<AbortController>();
  readonly #replies = new Map<number, Frame>();
  readonly #onReply: () => void;
  #confirmed = repliesSoFar;
  #last = repliesSoFar;
  #isGone = false;

  constructor(onReply: () => void) {
    this.#onReply = onReply;
  }

  get isGone(): boolean {
    return this.#isGone;
  }

  post(reply: Unnumbered<Reply>): void {
    if (this.#isGone) return;
    repliesSoFar++;
    this.#last++;
    this.#replies.set(this.#last, frame({ ...reply, seq: this.#last }));
    this.#onReply();
  }

  /** The first unconfirmed reply with a higher number. */
  after(seq: number): { seq: number; frame: Frame } | undefined {
    const next = Math.max(seq, this.#confirmed) + 1;
    const reply = this.#replies.get(next);
    return reply && { seq: next, frame: reply };
  }

  confirm(seq: number): void {
    for (; this.#confirmed < Math.min(seq, this.#last); this.#confirmed++)
      this.#replies.delete(this.#confirmed + 1);
  }

  abortAll(): void {
    for (const abort of this.aborts) abort.abort();
  }

  leave(): void {
    this.#isGone = true;
    this.#replies.clear();
    this.abortAll();
  }
}
