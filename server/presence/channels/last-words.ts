// As the app ends, how long its pages may still be sending. Their messages and requests take different
// connections, so nothing but a pause shows that the last of them is in.

import type { GoodbyePart } from '../../base/protocol.js';
import { Countdown, uptime } from '../../base/time.js';
import { LAST_WORDS } from '../core/absence.js';

/** A page that is told of the end closes its channels, once it has sent everything. A paused one never does. */
const SILENT_PAGE_WAIT = 1000;

export class LastWords {
  /** The pages that are leaving, and until when each may send more. */
  readonly #leaving = new Map<string, { part: GoodbyePart; until: number }>();
  #pause: Countdown | undefined;

  get mayFollow(): boolean {
    this.#forgetPast();
    return Boolean(this.#pause?.running) || this.#leaving.size > 0;
  }

  goodbye(key: string, part: GoodbyePart): void {
    this.#forgetPast();
    if (this.#leaving.get(key)?.part === 'last') return;
    this.#leaving.set(key, {
      part,
      until: uptime() + (part === 'last' ? LAST_WORDS : SILENT_PAGE_WAIT),
    });
  }

  /** After the farewell: a page has been heard, or a channel has opened or closed. */
  restart(anyChannelOpen: boolean): void {
    this.#pause = new Countdown(anyChannelOpen ? SILENT_PAGE_WAIT : LAST_WORDS);
  }

  #forgetPast(): void {
    for (const [key, { until }] of this.#leaving) if (until <= uptime()) this.#leaving.delete(key);
  }
}
