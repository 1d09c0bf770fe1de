import { Countdown } from '../../base/time.js';
import { MAX_TABS } from '../core/state.js';

export const MESSAGES_PER_SECOND = 1000;
export const MESSAGE_BURST = 10_000;
/** For messages that a page has announced, where it has no channel to bring them. */
const STRAGGLER_WAIT = 1000;

interface Sender {
  last: number;
  /** The number of the last message that the page says it has sent. */
  announced: number;
  stragglers: Countdown | undefined;
  allowance: number;
  at: number;
}

/** Lets each page's numbered messages through once, and no faster than the limit. It counts those that never came. */
export class Inbox {
  readonly #senders = new Map<string, Sender>();
  #missedEarlier = 0;
  #dropped = 0;

  /** The number of the page's last message that has come. */
  lastOf(page: string): number {
    return this.#senders.get(page)?.last ?? 0;
  }

  /** A call has no limit, since its reply paces it. */
  judge(page: string, n: number, now: number, isLimited = true): 'new' | 'repeat' | 'too-fast' {
    const sender = this.#senderOf(page, now);
    if (n <= sender.last) return 'repeat';
    sender.last = n;
    sender.stragglers = undefined;
    if (!isLimited) return 'new';
    sender.allowance = Math.min(
      MESSAGE_BURST,
      sender.allowance + ((now - sender.at) / 1000) * MESSAGES_PER_SECOND,
    );
    sender.at = now;
    if (sender.allowance < 1) {
      this.#dropped++;
      return 'too-fast';
    }
    sender.allowance--;
    return 'new';
  }

  expect(page: string, n: number, now: number): void {
    const sender = this.#senderOf(page, now);
    sender.announced = Math.max(sender.announced, n);
  }

  /** Whether announced messages may still come. `hasChannel` says which pages have a way open for them. */
  isAwaiting(hasChannel: (page: string) => boolean): boolean {
    const awaited = [...this.#senders].filter(([page, sender]) => {
      if (missingOf(sender) === 0) return false;
      sender.stragglers ??= new Countdown(STRAGGLER_WAIT);
      return hasChannel(page) || sender.stragglers.running;
    });
    return awaited.length > 0;
  }

  lost(): string[] {
    const missed = [...this.#senders.values()].reduce(
      (sum, sender) => sum + missingOf(sender),
      this.#missedEarlier,
    );
    const losses = [
      [
        missed,
        'never arrived, as the page went first. Send large data as it changes, and not as the page leaves.',
      ],
      [
        this.#dropped,
        `came faster than ${MESSAGES_PER_SECOND} a second, and could not be taken. Send fewer, larger ones.`,
      ],
    ] as const;
    return losses
      .filter(([count]) => count > 0)
      .map(([count, why]) => `${count} of a page’s messages ${why}`);
  }

  #senderOf(page: string, now: number): Sender {
    const fresh = { last: 0, announced: 0, stragglers: undefined, allowance: MESSAGE_BURST, at: now };
    const sender = this.#senders.get(page) ?? fresh;
    // Most recent last, so that the page forgotten is the one that has been quiet longest.
    this.#senders.delete(page);
    this.#senders.set(page, sender);
    if (this.#senders.size > MAX_TABS) {
      const [oldest, forgotten] = this.#senders.entries().next().value as [string, Sender];
      this.#missedEarlier += missingOf(forgotten);
      this.#senders.delete(oldest);
    }
    return sender;
  }
}

function missingOf({ announced, last }: Sender): number {
  return Math.max(announced - last, 0);
}
