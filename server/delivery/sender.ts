// One page that sends: its record, and the duties that the core draws from news of it.
import { failure, LasttabError, systemCode } from '../base/errors.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { decide } from './core/decide.js';
import { type Duty, isAwaited, isCalledOff, type News, newTraffic, type Traffic } from './core/traffic.js';
import { hasRoom } from './core/window.js';

export class Sender {
  readonly traffic: Traffic;
  readonly #shutdown: Shutdown;
  readonly #send: () => void;
  /** Only of the calls that have asked for their signal, which they may use long after they have returned. */
  readonly #aborts = new Map<number, AbortController>();
  /** The streams that are waiting for their reader. */
  readonly #paused = new Map<number, () => void>();
  /** The calls that are to hear when their page has gone, and not when the app begins to stop. */
  readonly #watchers = new Map<number, () => void>();
  #isSendDue = false;

  constructor(seq: number, shutdown: Shutdown, send: () => void) {
    this.traffic = newTraffic(performance.now(), seq);
    this.#shutdown = shutdown;
    this.#send = send;
  }

  get drainTimeout(): number {
    return this.#shutdown.timeout;
  }

  /** Returns the duties, of which `start` and `refuse` are left to whoever has the message. */
  tell(news: News): Duty[] {
    const duties = decide(this.traffic, news, { now: performance.now(), isStopping: this.#isStopping });
    for (const duty of duties) this.#perform(duty, news.type === 'yielded');
    return duties;
  }

  signalOf(n: number): AbortSignal {
    if (isCalledOff(this.traffic, n, this.#isStopping)) return AbortSignal.abort();
    const abort = this.#aborts.get(n) ?? new AbortController();
    this.#aborts.set(n, abort);
    return abort.signal;
  }

  /** Returns a function that takes the listener off. */
  onForgotten(n: number, listener: () => void): () => void {
    if (n <= this.traffic.forgotten) queueMicrotask(listener);
    else this.#watchers.set(n, listener);
    return () => void this.#watchers.delete(n);
  }

  /** For a stream that is over, if only its reader has used the signal. */
  forgetSignal(n: number): void {
    this.#aborts.delete(n);
  }

  /** Nothing, if the stream may go on at once or is to close. */
  untilRoom(n: number): Promise<void> | undefined {
    const window = this.traffic.running.get(n)?.window;
    if (!window || !isAwaited(this.traffic, n) || hasRoom(window)) return undefined;
    return new Promise<void>((resolve) => this.#paused.set(n, resolve)).then(() => this.untilRoom(n));
  }

  get #isStopping(): boolean {
    return this.#shutdown.ending !== undefined;
  }

  #perform(duty: Duty, isItem: boolean): void {
    if (duty.type === 'send' && isItem) this.#sendSoon();
    else if (duty.type === 'send') this.#send();
    else if (duty.type === 'resume') this.#resume(duty.n);
    else if (duty.type === 'abort' && duty.n !== undefined) this.#abort(duty.n);
    else if (duty.type === 'abort') this.#abortAll();
    else if (duty.type === 'report') {
      const { code, what, cause } = duty;
      if (code === 'work-lost') this.#shutdown.fail(new LasttabError(code, what));
      else
        this.#shutdown.fail(
          systemCode(cause) === 'work-lost' ? (cause as LasttabError) : failure(code, what, cause),
        );
    }
  }

  /** After the promises that are ready have run, so that the items which they give share a frame. */
  #sendSoon(): void {
    if (this.#isSendDue) return;
    this.#isSendDue = true;
    process.nextTick(() => {
      this.#isSendDue = false;
      this.#send();
    });
  }

  #abortAll(): void {
    for (const n of [...this.#aborts.keys()]) this.#abort(n);
    for (const [n, listener] of this.#watchers)
      if (n <= this.traffic.forgotten && this.#watchers.delete(n)) listener();
  }

  #abort(n: number): void {
    this.#aborts.get(n)?.abort();
    this.#aborts.delete(n);
    this.#resume(n);
  }

  #resume(n: number): void {
    this.#paused.get(n)?.();
    this.#paused.delete(n);
  }
}
