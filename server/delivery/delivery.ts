// Takes what pages hand over to the app's code, and tells shutdown what is unfinished. Each page's record is made
// in `#senderOf`, and ended by the news `end`.
import { describeError } from '../base/errors.js';
import type { Events } from '../base/events.js';
import {
  type Hello,
  LAST_WORDS,
  type Numbered,
  type Receipt,
  type Reply,
  visitKey,
} from '../base/protocol.js';
import { Countdown } from '../base/time.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { runListeners } from '../shutdown/task.js';
import type { WorkSource } from '../shutdown/work.js';
import { SILENT_PAGE_WAIT } from './core/decide.js';
import { MESSAGES_PER_SECOND, missingOf, type News, replyAfter, workOf } from './core/traffic.js';
import type { Api } from './no-api.js';
import { Sender } from './sender.js';

/** More than there can be tabs. A page that has gone is kept, so that its stragglers are known for repeats. */
const KEPT_PAGES = 2500;
const TOO_FAST = `More than ${MESSAGES_PER_SECOND} messages a second: some were dropped.`;
const LAST_MESSAGES = 'a page’s last messages';

/** What delivery needs of the open channels. Each `key` is that of a visit. */
export interface Carrier {
  hasChannel(key?: string): boolean;
  sendReplies(key: string): void;
}

export class Delivery implements WorkSource {
  readonly api: Api;
  readonly #carrier: Carrier;
  readonly #events: Events;
  readonly #shutdown: Shutdown;
  readonly #senders = new Map<string, Sender>();
  #highestSeq = 0;
  /** What has come while the app's code was not ready for it. */
  #held: (() => void)[] | undefined;
  /** As the app ends, nothing but a pause shows that the pages' last messages are in. */
  #pause: Countdown | undefined;
  /** For messages that a page has announced, where it has no channel to bring them. */
  #stragglers = new Countdown(SILENT_PAGE_WAIT);

  constructor(api: Api, carrier: Carrier, events: Events, shutdown: Shutdown) {
    this.api = api;
    this.#carrier = carrier;
    this.#events = events;
    this.#shutdown = shutdown;
    shutdown.work.watch(this);
    shutdown.onRelease(api.release);
    shutdown.onStop(() => {
      if (carrier.hasChannel()) this.noteActivity();
      for (const sender of this.#senders.values()) sender.tell({ type: 'stop' });
    });
    shutdown.onDrained(() => {
      for (const sender of this.#senders.values()) sender.tell({ type: 'end' });
    });
  }

  /** Starts nothing until the returned function is called. */
  holdBack(): () => void {
    const held: (() => void)[] = [];
    this.#held = held;
    return () => {
      this.#held = undefined;
      for (const start of held) start();
    };
  }

  accept({ page, order, tab }: Hello, message: Numbered): Receipt {
    const sender = this.#senderOf(page);
    const receipt: Receipt = { type: 'receipt', n: message.n };
    if (missingOf(sender.traffic) > 0) this.#stragglers = new Countdown(SILENT_PAGE_WAIT);
    this.noteActivity();
    const [duty] = sender.tell(newsOf(message, order));
    if (duty?.type === 'refuse') return { ...receipt, refused: TOO_FAST };
    if (duty?.type !== 'start') return receipt;
    const start = (): void => {
      if (message.type === 'call') this.api.run(message, { sender, page, tab });
      else if (message.type === 'abort') this.api.abort(sender, message.signal);
      else if (message.type === 'message') this.#emit(message, sender, tab);
    };
    if (this.#held) this.#held.push(start);
    else start();
    return receipt;
  }

  #emit({ n, name, data }: Extract<Numbered, { type: 'message' }>, sender: Sender, tab: string): void {
    runListeners(
      this.#events.listenersOf('message'),
      { name, data, tab },
      {
        done: () => sender.tell({ type: 'returned', n }),
        failed: (cause) =>
          sender.tell({ type: 'threw', n, label: `message "${name}"`, cause, error: describeError(cause) }),
      },
    );
  }

  tell(page: string, news: News): void {
    this.#senderOf(page).tell(news);
  }

  /** The page's calls up to this number get no reply. */
  forgottenOf(page: string): number {
    return this.#senders.get(page)?.traffic.forgotten ?? 0;
  }

  replyAfter(page: string, seq: number): Reply | undefined {
    const sender = this.#senders.get(page);
    return sender && replyAfter(sender.traffic, seq);
  }

  /** Once the app is ending, each sign of life starts the wait for the pages' last words again. */
  noteActivity(): void {
    if (this.#shutdown.ending)
      this.#pause = new Countdown(this.#carrier.hasChannel() ? SILENT_PAGE_WAIT : LAST_WORDS);
  }

  pending(): string[] {
    const labels = [...this.#senders.values()].flatMap(({ traffic }) =>
      workOf(traffic).map(({ label }) => label),
    );
    return this.#awaitsAnnounced() ? [...labels, LAST_MESSAGES] : labels;
  }

  mayFollow(): string[] {
    const now = performance.now();
    const isLeaving = ({ traffic }: Sender): boolean => (traffic.lastWords?.until ?? 0) > now;
    return this.#pause?.running || [...this.#senders.values()].some(isLeaving) ? [LAST_MESSAGES] : [];
  }

  expectsMore(): boolean {
    const hasEarlyWork = ({ traffic }: Sender): boolean => workOf(traffic).some(({ isEarly }) => isEarly);
    return (
      this.mayFollow().length > 0 || this.#awaitsAnnounced() || [...this.#senders.values()].some(hasEarlyWork)
    );
  }

  #awaitsAnnounced(): boolean {
    return [...this.#senders].some(
      ([page, sender]) =>
        missingOf(sender.traffic) > 0 && (this.#stragglers.running || this.#hasChannel(page, sender)),
    );
  }

  #hasChannel(page: string, { traffic }: Sender): boolean {
    return this.#carrier.hasChannel(visitKey(page, traffic.order));
  }

  #senderOf(page: string): Sender {
    const known = this.#senders.get(page);
    if (known) return known;
    if (this.#senders.size >= KEPT_PAGES) this.#dropOldest();
    const sender: Sender = new Sender(this.#highestSeq, this.#shutdown, () => {
      this.#highestSeq = Math.max(this.#highestSeq, sender.traffic.posted);
      this.#carrier.sendReplies(visitKey(page, sender.traffic.order));
      this.noteActivity();
    });
    this.#senders.set(page, sender);
    return sender;
  }

  #dropOldest(): void {
    for (const [page, sender] of this.#senders) {
      if (this.#hasChannel(page, sender) || workOf(sender.traffic).length > 0) continue;
      sender.tell({ type: 'end' });
      this.#senders.delete(page);
      return;
    }
  }
}

function newsOf(message: Numbered, order: number): News {
  if (message.type === 'unsent' || message.type === 'abort') return message;
  const { type: kind, n, name } = message;
  return { type: 'arrived', n, order, kind, label: kind === 'call' ? `${name}()` : `message "${name}"` };
}
