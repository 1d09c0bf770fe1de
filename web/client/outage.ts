// Lets the person see that the server is not answering, and keeps them from closing on what it has not had.
import type { Calls } from './calls.js';
import type { Line } from './line.js';
import { showNotice } from './notice.js';
import type { Outbox } from './outbox.js';

const TICK = 1000;
/** In ticks, and not by the clock, so that neither sleep nor a page that was busy counts against the server. */
const ASK_AFTER = 2;
const TELL_AFTER = { down: 2, silent: 5 };
const NOT_ANSWERING = 'The app is not answering. Trying again…';

export class Outage {
  readonly #line: Line;
  readonly #outbox: Outbox;
  readonly #calls: Calls;
  readonly #showsNotice: () => boolean;
  #timer: ReturnType<typeof setInterval> | undefined;
  #removeNotice: (() => void) | undefined;
  #signsOfLife = 0;
  /** For how many ticks the line has been down, and the server silent with something unconfirmed. */
  #down = 0;
  #silent = 0;

  constructor(line: Line, outbox: Outbox, calls: Calls, showsNotice: () => boolean) {
    this.#line = line;
    this.#outbox = outbox;
    this.#calls = calls;
    this.#showsNotice = showsNotice;
  }

  /** The server was tried, and did not answer. A page that is still connecting, or that polls, is not down. */
  get isDown(): boolean {
    const line = this.#line;
    return line.up.size > 0 ? !line.socket && this.#outbox.isFailing : line.isUnanswered;
  }

  /** For whenever the line may have changed, or something has been sent. Nothing ticks while all is well. */
  review(): void {
    this.#timer ??= setInterval(() => this.#tick(), TICK);
    if ((this.#down === 0 && !this.#removeNotice) || this.#line.up.size === 0 || this.isDown) return;
    this.#down = 0;
    if (this.#removeNotice && this.#line.signsOfLife !== this.#signsOfLife) this.#tick();
  }

  #tick(): void {
    const line = this.#line;
    const isWaiting = this.#calls.isUnconfirmed;
    this.#down = line.up.size === 0 || this.isDown ? this.#down + 1 : 0;
    this.#silent = isWaiting && line.signsOfLife === this.#signsOfLife ? this.#silent + 1 : 0;
    this.#signsOfLife = line.signsOfLife;
    if (this.#silent === ASK_AFTER) this.#ask();
    if (line.stopped || (!isWaiting && this.#down === 0)) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    if (this.#down < TELL_AFTER.down && this.#silent < TELL_AFTER.silent) {
      this.#removeNotice?.();
      this.#removeNotice = undefined;
    } else if (this.#showsNotice() && !line.stopped) this.#removeNotice ??= showNotice(NOT_ANSWERING);
  }

  /** A slow function is no outage. By both ways, since the socket may be busy, or all of the browser's connections. */
  #ask(): void {
    const question = { type: 'expect', n: 0 } as const;
    this.#line.write(question);
    void this.#line.post([JSON.stringify(question)]);
  }
}
