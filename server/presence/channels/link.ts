// One open channel of one page, and how far it has got in what the server has for it.
import type { Hello } from '../../base/protocol.js';
import type { Delivery } from '../../delivery/delivery.js';
import { visitOf } from './parse.js';
import { type Frame, frame, type Replay } from './replay.js';
import { nextReplies } from './replies.js';
import type { Transport } from './transport.js';

/** Each method that returns `false` has stopped because the reader is behind, and goes on from there next time. */
export class Link {
  readonly key: string;
  readonly hello: Hello;
  readonly transport: Transport;
  /** The last list of tabs, event and reply that went out on it. */
  roster: Frame | undefined;
  #seq: number;
  #replySeq = 0;
  /** The next frame of replies, which is made only once however often the reader is found behind. */
  #replies: ReturnType<typeof nextReplies>;
  #hasFarewell = false;

  constructor(hello: Hello, transport: Transport, seq: number) {
    this.key = visitOf(hello).key;
    this.hello = hello;
    this.transport = transport;
    this.#seq = seq;
  }

  sendEvents(replay: Replay): boolean {
    if (this.#seq < replay.first - 1) {
      if (!this.transport.offer(frame({ type: 'missed', seq: replay.first - 1 }))) return false;
      this.#seq = replay.first - 1;
    }
    for (; this.#seq < replay.last; this.#seq++) {
      const event = replay.get(this.#seq + 1);
      if ((event.tab ?? this.hello.tab) === this.hello.tab && !this.transport.offer(event)) return false;
    }
    return true;
  }

  sendReplies(delivery: Delivery): boolean {
    const { page } = this.hello;
    for (;;) {
      this.#replies ??= nextReplies(
        (seq) => delivery.replyAfter(page, seq),
        this.#replySeq,
        this.transport.channel,
      );
      if (!this.#replies) return true;
      if (!this.transport.offer(this.#replies.frame)) return false;
      this.#replySeq = this.#replies.seq;
      this.#replies = undefined;
    }
  }

  sendRoster(roster: Frame): void {
    if (this.roster !== roster && this.transport.offer(roster)) this.roster = roster;
  }

  sendFarewell(farewell: Frame, andClose: boolean): void {
    if (!this.#hasFarewell) this.transport.send(farewell);
    this.#hasFarewell = true;
    if (andClose) this.transport.close();
  }
}
