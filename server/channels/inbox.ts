import { MAX_TABS } from '../presence/state.js';

export const MESSAGES_PER_SECOND = 1000;
export const MESSAGE_BURST = 10_000;

interface Sender {
  last: number;
  allowance: number;
  at: number;
}

/** Lets each page's numbered messages through once, and no faster than the limit. */
export class Inbox {
  readonly #senders = new Map<string, Sender>();

  judge(page: string, n: number, now: number): 'new' | 'repeat' | 'too-fast' {
    const sender = this.#senders.get(page) ?? { last: 0, allowance: MESSAGE_BURST, at: now };
    // Most recent last, so that the page forgotten is the one that has been quiet longest.
    this.#senders.delete(page);
    this.#senders.set(page, sender);
    if (this.#senders.size > MAX_TABS) this.#senders.delete(this.#senders.keys().next().value as string);

    if (n <= sender.last) return 'repeat';
    sender.last = n;
    sender.allowance = Math.min(
      MESSAGE_BURST,
      sender.allowance + ((now - sender.at) / 1000) * MESSAGES_PER_SECOND,
    );
    sender.at = now;
    if (sender.allowance < 1) return 'too-fast';
    sender.allowance--;
    return 'new';
  }
}
