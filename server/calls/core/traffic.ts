// The one record of a page's traffic: what it has sent, what is running for it, and what it has yet to confirm.
import {
  type AppEvent,
  type CallError,
  type Encoded,
  type GoodbyePart,
  type Hello,
  type Packet,
  type Progress,
  type Reply,
  streamWindow,
} from '../../shared/protocol.js';

/** Past this much that is unread a stream waits, however few items that is. */
const WINDOW_BYTES = 1024 * 1024;

/** A call whose function, or whose listeners, are at work. */
interface Task {
  /** For people, as in `save()`. */
  readonly label: string;
  readonly hasReply: boolean;
  /**
   * A stream may be endless, so it is no work while it is `streaming`. Its `closing` is work, unless it is `stuck`
   * in a wait that nothing can end.
   */
  stage: 'working' | 'streaming' | 'closing' | 'stuck';
  /** It became work before the app's end began. */
  isEarly: boolean;
  /** For a stream: how many items the page has taken once it reads, and the size of each later one, with their sum. */
  window?: { taken: number | undefined; readonly unread: number[]; bytes: number };
}

export interface Traffic {
  tab: string;
  /** The page's latest visit, and the latest that has said goodbye. The back/forward cache gives a page several. */
  order: number;
  leftOrder: number;
  isHere: boolean;
  /** While it leaves: how far it has got, and until when it may send more. */
  lastWords: { part: GoodbyePart; until: number } | undefined;

  /** The number of the last call that has come, and of the last that the page says it has sent. */
  received: number;
  announced: number;
  readonly running: Map<number, Task>;
  /** The calls up to this number get no reply any more. */
  forgotten: number;

  /** By `seq`, from just after `confirmed` up to `posted`. A number that is absent stands for an event that is gone. */
  readonly queue: Map<number, Reply | AppEvent>;
  confirmed: number;
  posted: number;
  /** What the events in the queue cost to keep, and the `seq` up to which they have been dropped. */
  eventCost: number;
  dropped: number;
  /** The id of the last event that was gone when the page came. */
  lastGone: number;
  /** Failures that were sent to the page, by call, until it says that its own code has had them. */
  readonly unheard: Map<number, { seq: number; label: string; cause: unknown }>;
}

export type Input =
  // From the page.
  | { type: 'arrived'; n: number; hello: Hello; label: string; hasReply: boolean }
  | { type: 'unsent'; n: number; why?: string | undefined }
  | { type: 'abort'; n: number }
  | { type: 'expect'; n: number }
  | Progress
  // From presence. A page may also go with no goodbye, and is then `lost`.
  | { type: 'opened'; hello: Hello }
  | { type: 'goodbye'; order: number; part?: GoodbyePart | undefined; now: number }
  | { type: 'lost'; order: number }
  // From the app's code.
  | AppEvent
  | { type: 'returned'; n: number; value?: Encoded | undefined }
  | ({ type: 'threw'; n: number; label: string; error: CallError; cause: unknown } & Cancellation)
  | { type: 'streams'; n: number }
  | { type: 'yielded'; n: number; value: Encoded }
  | { type: 'stuck'; n: number; isStuck: boolean }
  // From shutdown: the end has begun, and then nothing more is waited for.
  | { type: 'stop' | 'end' };

/** The page has aborted a signal among the call's arguments, or a last save has had all of its time. */
interface Cancellation {
  wasCancelled?: boolean;
  hasRunOut?: boolean;
}

export type Effect =
  /** Act on what has just arrived. */
  | { type: 'start' }
  /** There is more in the queue. */
  | { type: 'send' }
  /** This stream may have room again, or is to close. */
  | { type: 'resume' | 'close'; n: number }
  /** Abort the signals of all calls. With `isGone`, nothing more will come from the page either. */
  | { type: 'abort'; isGone: boolean }
  /** It becomes an `error` event, and the exit code 1. */
  | {
      type: 'report';
      code: 'listener-failed' | 'handler-failed' | 'work-lost';
      what: string;
      cause?: unknown;
    };

/** A page may outlive its record, so the numbers go on from the last that it has. */
export function newTraffic({ tab, seq }: Hello): Traffic {
  return {
    tab,
    order: 0,
    leftOrder: -1,
    isHere: false,
    lastWords: undefined,
    received: 0,
    announced: 0,
    running: new Map(),
    forgotten: 0,
    queue: new Map(),
    confirmed: seq,
    posted: seq,
    eventCost: 0,
    dropped: seq,
    lastGone: 0,
    unheard: new Map(),
  };
}

/** What the app's end waits for. */
export function workOf({ running }: Traffic): Task[] {
  return [...running.values()].filter(({ stage }) => stage === 'working' || stage === 'closing');
}

export function missingOf({ announced, received }: Traffic): number {
  return Math.max(announced - received, 0);
}

/** Whether the page still waits to hear from this call. */
export function isAwaited({ running, forgotten }: Traffic, n: number): boolean {
  const stage = running.get(n)?.stage;
  return n > forgotten && (stage === 'working' || stage === 'streaming');
}

/** Whether this call's signal is aborted. It may have returned long ago. */
export function isCalledOff(page: Traffic, n: number, isStopping: boolean): boolean {
  return isStopping || n <= page.forgotten || (page.running.has(n) && !isAwaited(page, n));
}

/** Whether this stream may run further ahead of its reader. */
export function hasRoom({ running }: Traffic, n: number): boolean {
  const { taken, unread = [], bytes = 0 } = running.get(n)?.window ?? {};
  return taken !== undefined && unread.length < streamWindow(taken) && bytes < WINDOW_BYTES;
}

/** The first unconfirmed packet with a higher number. */
export function packetAfter(
  { queue, confirmed, posted, lastGone }: Traffic,
  after: number,
): Packet | undefined {
  const from = Math.max(after, confirmed);
  if (from >= posted) return undefined;
  let seq = from + 1;
  const next = queue.get(seq);
  if (next) return { seq, ...next };
  while (seq < posted && !queue.has(seq + 1)) seq++;
  // With no later event to say how far the page has got, it would ask for these again after a trip and Back.
  return { seq, type: 'missed', from, id: seq === posted ? lastGone : 0 };
}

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

/** The app's latest events, for a page that is not here when they are sent: it is loading, or in the back/forward cache. */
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
