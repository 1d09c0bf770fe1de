// The one record of a page's traffic: what it has sent, what is running for it, and what it has yet to confirm.
import type { CallError, Encoded, GoodbyePart, Progress, Reply } from '../../base/protocol.js';

export const MESSAGES_PER_SECOND = 1000;
export const MESSAGE_BURST = 10_000;

/** A message whose listeners are at work, or a call. */
export interface Task {
  /** For people, as in `save()`. */
  readonly label: string;
  readonly kind: 'message' | 'call';
  /**
   * A stream may be endless, so it is no work while it is `streaming`. Its `closing` is work, unless it is `stuck`
   * in a wait that nothing can end.
   */
  stage: 'working' | 'streaming' | 'closing' | 'stuck';
  /** It became work before the app's end began. */
  isEarly: boolean;
  window?: StreamWindow;
}

export interface StreamWindow {
  /** How many items the page has taken. Nothing, until it begins to read. */
  taken: number | undefined;
  /** The size of each item that it has not taken yet, oldest first, and their sum. */
  readonly unread: number[];
  bytes: number;
}

/** It becomes an `error` event, and the exit code 1. */
export interface Report {
  code: 'listener-failed' | 'handler-failed' | 'work-lost';
  what: string;
  cause?: unknown;
}

export interface Traffic {
  /** The page's latest visit, and the latest that has said goodbye. The back/forward cache gives a page several. */
  order: number;
  leftOrder: number;
  isHere: boolean;
  /** While it leaves: how far it has got, and until when it may send more. */
  lastWords: { part: GoodbyePart; until: number } | undefined;

  /** The number of the last message that has come, and of the last that the page says it has sent. */
  received: number;
  announced: number;
  allowance: number;
  allowanceAt: number;
  dropped: number;

  readonly running: Map<number, Task>;
  /** The calls up to this number get no reply any more. */
  forgotten: number;

  /** By `seq`, from just after `confirmed` up to `posted`. */
  readonly replies: Map<number, Reply>;
  confirmed: number;
  posted: number;
  /** Failures that were sent to the page, by call, until it says that its own code has had them. */
  readonly unheard: Map<number, { seq: number; label: string; cause: unknown }>;
}

export type News =
  // From the page.
  | { type: 'arrived'; n: number; order: number; kind: Task['kind']; label: string }
  | { type: 'unsent'; n: number; why: string }
  | { type: 'abort'; n: number }
  | { type: 'expect'; n: number }
  | Progress
  // From presence. A page may also go with no goodbye, and is then `lost`.
  | { type: 'opened'; order: number }
  | { type: 'goodbye'; order: number; part?: GoodbyePart | undefined }
  | { type: 'lost'; order: number }
  // From the app's code.
  | { type: 'returned'; n: number; value?: Encoded | undefined }
  | {
      type: 'threw';
      n: number;
      label: string;
      error: CallError;
      cause: unknown;
      wasCancelled?: boolean;
      hasRunOut?: boolean;
    }
  | { type: 'streams'; n: number }
  | { type: 'yielded'; n: number; value: Encoded }
  | { type: 'stuck'; n: number; isStuck: boolean }
  // From shutdown: the end has begun, and then nothing more is waited for.
  | { type: 'stop' }
  | { type: 'end' };

export type Duty =
  | { type: 'start' }
  | { type: 'refuse' }
  /** There are new replies. */
  | { type: 'send' }
  /** This stream may have room again. */
  | { type: 'resume'; n: number }
  /** The signal of this call, or of all. */
  | { type: 'abort'; n?: number }
  | ({ type: 'report' } & Report);

/** The fixed inputs of one decision. */
export interface Moment {
  readonly now: number;
  readonly isStopping: boolean;
}

/** A page ignores a reply's number that it has seen, and may outlive its record. So `seq` is above any used so far. */
export function newTraffic(now: number, seq: number): Traffic {
  return {
    order: 0,
    leftOrder: -1,
    isHere: false,
    lastWords: undefined,
    received: 0,
    announced: 0,
    allowance: MESSAGE_BURST,
    allowanceAt: now,
    dropped: 0,
    running: new Map(),
    forgotten: 0,
    replies: new Map(),
    confirmed: seq,
    posted: seq,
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

/** The first unconfirmed reply with a higher number. */
export function replyAfter({ replies, confirmed }: Traffic, seq: number): Reply | undefined {
  return replies.get(Math.max(seq, confirmed) + 1);
}
