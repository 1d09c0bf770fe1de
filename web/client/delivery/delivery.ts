// The page's one record of what it has handed over: messages that lack a receipt, and calls that lack a reply.
import type { Numbered, Progress, ServerMessage } from '../../../server/base/protocol.js';
import type { Line } from '../line.js';
import { beacon } from './last-words.js';
import { Outbox, type Outgoing } from './outbox.js';

export const STOPPED = 'The app has stopped.';

/** What `api/` does with the calls among these. */
export interface CallSupport {
  readonly api: object;
  receive(message: ServerMessage): void;
  /** What the server must know before it hears that the page has gone. */
  progress(): Progress | undefined;
  /** Whether any call has had no answer yet. */
  isWaiting(): boolean;
  /** Resolves once the files of the calls so far have arrived, or have been given up. */
  uploaded(): Promise<void>;
  /** Resolves once no call is waiting for its reply, and the server has been told so. */
  settled(): Promise<void>;
  /** No reply will come any more. */
  end(): void;
}

export interface DeliveryHost {
  line: Line;
  receive(message: ServerMessage): void;
  emit(name: string, value: unknown): void;
  /** Sends what has just been added, in the way that suits the page's stage of life. */
  added(): void;
  /** The app is ending, and takes nothing more of this kind. */
  refuses(type: Numbered['type']): boolean;
  /** The page is about to go, so that nobody would see an error in it. */
  isGoing(): boolean;
  /** It has had its `beforeunload` or its `pagehide`. */
  mayBeLeaving(): boolean;
}

export class Delivery {
  readonly host: DeliveryHost;
  readonly outbox: Outbox;
  readonly calls: CallSupport;
  /** It has ended with something unconfirmed. */
  #hasLost = false;

  constructor(host: DeliveryHost, makeCalls: (delivery: Delivery) => CallSupport) {
    this.host = host;
    this.outbox = new Outbox(host.line, host.receive);
    this.calls = makeCalls(this);
  }

  get isUnconfirmed(): boolean {
    return this.#hasLost || this.outbox.tally !== undefined || this.calls.isWaiting();
  }

  /** Returns its number. `make` may throw, and may take longer than a closing page has. */
  add(type: Numbered['type'], make: (n: number) => Outgoing): number {
    const { host, outbox } = this;
    const { line } = host;
    if (host.refuses(type)) throw callError(STOPPED, 'stopped');
    // The browser waits for a listener, but may end the page in the middle of a timer, with only this word sent.
    if (line.leaving && window.event) {
      if (line.writer()) void line.tell(outbox.nextTally);
      else if (type === 'call') beacon(line.url('messages'), [], [outbox.nextTally]);
    }
    try {
      return outbox.add(make);
    } catch (error) {
      if (line.leaving)
        outbox.add((n) => ({
          text: JSON.stringify({ type: 'unsent', n, why: `${(error as Error).message}` } satisfies Numbered),
        }));
      throw error;
    } finally {
      host.added();
    }
  }

  receive(message: ServerMessage): void {
    if (message.type === 'receipt' || message.type === 'forgotten') this.outbox.settle(message);
    this.calls.receive(message);
  }

  /** Resolves once the server has confirmed every message, or the page has given up on them. */
  confirmed(): Promise<void> {
    const { outbox } = this;
    if (outbox.tally) void this.host.line.post(JSON.stringify(outbox.tally));
    outbox.flush();
    return outbox.emptied();
  }

  /** The same, and the page has every reply too. */
  async settled(): Promise<void> {
    await this.confirmed();
    await this.calls.settled();
  }

  /** The server has gone for good. Returns how many messages it had not confirmed. */
  end(): number {
    this.#hasLost = this.isUnconfirmed;
    this.calls.end();
    return this.outbox.abandon();
  }
}

export function callError(message: string, code: string): Error {
  return Object.assign(new Error(message), { code });
}
