// The app's latest events, for a page that is not here when they are sent: it is loading, or in the back/forward cache.
import type { AppEvent, Encoded } from '../../base/protocol.js';

const KEPT_BYTES = 16 * 1024 * 1024;
/** About what one event costs to keep, however small it is. */
const LEAST_COST = 256;
/** Of this many it is still known whom they were for, so that a page is told only of what it has really missed. */
const KNOWN_EVENTS = KEPT_BYTES / LEAST_COST;

interface Entry {
  /** The one tab that it is for, if it is not for all. */
  readonly tab: string | undefined;
  event: AppEvent | undefined;
}

export function lengthOf({ text, bytes }: Encoded): number {
  return text.length + (bytes?.length ?? 0);
}

export function costOf({ value }: AppEvent): number {
  return Math.max(lengthOf(value), LEAST_COST);
}

export class EventLog {
  /** The id of the latest. */
  last = 0;
  readonly #entries = new Map<number, Entry>();
  #firstKept = 1;
  #cost = 0;

  append(name: string, value: Encoded, tab: string | undefined): AppEvent {
    const event: AppEvent = { type: 'event', id: ++this.last, name, value };
    this.#entries.set(event.id, { tab, event });
    this.#cost += costOf(event);
    while (this.#cost > KEPT_BYTES && this.#firstKept < this.last) {
      const oldest = this.#entries.get(this.#firstKept++) as Entry;
      this.#cost -= costOf(oldest.event as AppEvent);
      oldest.event = undefined;
    }
    this.#entries.delete(this.last - KNOWN_EVENTS);
    return event;
  }

  /** What was sent to this tab after the event `id`: how many are gone, the id of the last that is, and the rest. */
  since(id: number, tab: string): { gone: number; lastGone: number; kept: AppEvent[] } {
    const from = Math.max(id, this.last - KNOWN_EVENTS);
    const kept: AppEvent[] = [];
    let gone = from - id;
    for (let at = from + 1; at <= this.last; at++) {
      const entry = this.#entries.get(at) as Entry;
      if ((entry.tab ?? tab) !== tab) continue;
      if (entry.event) kept.push(entry.event);
      else gone++;
    }
    return { gone, lastGone: this.#firstKept - 1, kept };
  }
}
