import type { WaitKind, Waits } from '../../base/types.js';
import type { Channel, CloseReason, GoodbyePart, Tab } from '../../shared/protocol.js';

export interface Rules extends Waits {
  keepAlive: boolean;
  /** Stands in for `reconnectTimeout` while the tab's browser is known to run. Absent when that option was set. */
  lostInLiveBrowser: number | undefined;
}

export const MAX_TABS = 2000;
export const HEARTBEAT_ROUNDS = 3;

/** One showing of one page in one tab. */
export interface Visit {
  readonly key: string;
  readonly tab: string;
  readonly order: number;
}

export interface OpenChannel {
  readonly id: number;
  readonly channel: Channel;
}

/** A wait that began as `length` and ends at `until`. */
export interface Wait {
  readonly length: number;
  readonly until: number;
}

export type Absence = 'closed' | 'lost' | 'away' | 'asleep';

export interface Known extends Visit {
  readonly visible: boolean;
  /** A later visit has the same tab id: this page is on its way out, or was duplicated. */
  readonly overtaken: boolean;
  /** The run of the browser that holds it, where the operating system has said so. */
  readonly browser: string | undefined;
  /** When the page last had a `beforeunload`. Its channels may break and open again before its request is answered. */
  readonly leavingAt?: number | undefined;
}

export interface Connected extends Known {
  readonly state: 'connected';
  readonly links: readonly OpenChannel[];
  /** Pings sent since the last answer. */
  readonly unanswered: number;
  /** The browser itself closed the WebSocket, in good order. */
  readonly closedCleanly: boolean;
  readonly loading: boolean;
  /** The number of the report that `visible` and `loading` are from. Those sent by request may arrive in any order. */
  readonly reported: number;
}

/** A leaving page may still be saving. It is gone once the browser has closed its links, and it has `spoken` last. */
export interface Parting {
  readonly links: readonly OpenChannel[];
  readonly spoken: boolean;
}

export interface Awaited extends Known, Wait {
  readonly state: Absence;
  readonly parting: Parting | undefined;
  /** For a tab that is known only by a request that led it out of sight: when it made that. */
  readonly unseenSince?: number | undefined;
}

export type Entry = Connected | Awaited;

/** How far a page that has not connected yet has come. */
type Stage = 'launched' | 'requested' | 'redirected' | 'sent';

interface Arrival extends Wait {
  readonly id: number;
  readonly stage: Stage;
  readonly since: number;
}

/** A request that led out of sight, and is put down to the `beforeunload` of a known page. */
interface Claim {
  readonly by: string;
  /** What its tab is called, should it prove to be a new one. */
  readonly key: string;
  readonly since: number;
}

export interface Presence {
  readonly entries: readonly Entry[];
  /** Visits that said goodbye, so that their stragglers change nothing. */
  readonly departed: readonly string[];
  readonly arrivals: readonly Arrival[];
  readonly claim: Claim | undefined;
  /** When a page was last asked for whose answer may end in the browser's own error page. */
  readonly doubtfulAt: number | undefined;
  /** Absent once a tab has come, or the wait for one is over. */
  readonly firstTab: Wait | 'not-started' | undefined;
  /** Why the latest wait ran out. */
  readonly reason: CloseReason;
  /** What the app is waiting for, while no tab is answering. */
  readonly waiting: { readonly kind: WaitKind; readonly since: number; readonly told: boolean } | undefined;
  readonly nextRound: number;
  readonly seenAt: number;
  /** When the next `tick` is due. */
  readonly wakeAt: number;
  readonly ended: boolean;
}

export type PresenceEvent =
  | { type: 'start' }
  | { type: 'tick' }
  | { type: 'open'; visit: Visit; link: OpenChannel; visible: boolean; loading?: boolean }
  | { type: 'drop'; key: string; link: number; clean: boolean }
  | { type: 'pong'; key: string }
  | { type: 'visibility'; key: string; visible: boolean; loading?: boolean; seq?: number }
  | { type: 'rename'; key: string; tab: string }
  /** The answer to `twin`, from a page that is not on its way out. */
  | { type: 'stays'; key: string }
  | {
      type: 'goodbye';
      visit: Visit;
      navigating: boolean;
      at?: number;
      part?: GoodbyePart;
      asleep?: boolean;
      doubtful?: boolean;
    }
  | { type: 'leaving'; key: string; at?: number; late?: boolean }
  /** The answer to a tab's request takes it to where it cannot connect. */
  | { type: 'out-of-sight'; id: number; key: string }
  /** A page was asked for, and not by a link of the app's own. It is `certain` that another site led to it. */
  | { type: 'came-back'; certain: boolean }
  | { type: 'browser-found'; key: string; browser: string }
  | { type: 'browser-exited'; browser: string; successor?: string | undefined }
  | { type: 'arriving'; id: number; stage: Stage }
  /** With `mayFail`, the browser may end up showing an error page of its own. */
  | { type: 'answered'; id: number; mayFail: boolean }
  | { type: 'not-arriving'; id: number }
  /** A hold has been taken or released. */
  | { type: 'held' };

export type Event<Type> = Extract<PresenceEvent, { type: Type }>;

export type Effect =
  | { type: 'ping' }
  /** Close this channel, or tell it the message of that name. */
  | { type: 'cut' | 'full' | 'twin' | 'rename'; link: number }
  /** The list of tabs has changed. */
  | { type: 'changed' }
  | { type: 'waiting'; for: WaitKind; ms: number; names?: string[] }
  | { type: 'end'; reason: CloseReason };

/** The fixed inputs of one step, and the list that collects its effects. */
export interface Turn {
  readonly rules: Rules;
  readonly now: number;
  /** The names of the open holds. */
  readonly holds: string[];
  readonly effects: Effect[];
}

export function initial(rules: Rules, now: number): Presence {
  const nextRound = now + roundLength(rules);
  return {
    entries: [],
    departed: [],
    arrivals: [],
    claim: undefined,
    doubtfulAt: undefined,
    firstTab: 'not-started',
    reason: 'no-tab',
    waiting: undefined,
    nextRound,
    seenAt: now,
    wakeAt: nextRound,
    ended: false,
  };
}

export function roundLength(rules: Rules): number {
  return rules.heartbeatTimeout / HEARTBEAT_ROUNDS;
}

export function wait(length: number, now: number): Wait {
  return { length, until: now + length };
}

/** One ping may simply be on its way; a second means that a whole round went by. */
export function isSilent(entry: Connected): boolean {
  return entry.unanswered > 1;
}

export function describe(entry: Entry): Tab {
  const { tab: id, visible } = entry;
  if (entry.state !== 'connected') return { id, state: entry.state, visible: false, channels: [] };
  const channels = (['websocket', 'sse'] as const).filter((channel) =>
    entry.links.some((link) => link.channel === channel),
  );
  return { id, state: isSilent(entry) ? 'silent' : 'connected', visible, channels };
}
