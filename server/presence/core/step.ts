// The presence core: an event and the time go in, the next state and its effects come out.
// Nothing in this folder touches a socket, a timer or the process.
//
// Invariants, held by step.test.ts:
// - There is no end while a tab is connected or awaited, or a hold is open.
// - Left alone, every state without a hold ends within its longest wait.
// - It ends once. Late and repeated events change nothing.
import { ANNOUNCE_AFTER, type WaitKind } from '../../base/types.js';
import { forgiveGap, tick } from './clock.js';
import { browserExited, browserFound, drop, goodbye, open, update } from './evidence.js';
import {
  type Effect,
  HEARTBEAT_ROUNDS,
  isSilent,
  type Presence,
  type PresenceEvent,
  type Rules,
  roundLength,
  type Turn,
  wait,
} from './state.js';
import { answered, cameBack, disclaim, leaving, metErrorPage, outOfSight } from './unseen.js';

/** How long a page may take to connect, from each stage. `awayTimeout` caps them all. */
const ARRIVAL_WAIT = { launched: 10_000, requested: Infinity, redirected: 2000, sent: 10_000 };

export function step(
  state: Presence,
  event: PresenceEvent,
  now: number,
  rules: Rules,
  holds: string[],
): { state: Presence; effects: Effect[] } {
  if (state.ended) return { state, effects: [] };
  const turn: Turn = { rules, now, holds, effects: [] };
  const next = decide(apply(forgiveGap(state, turn), event, turn), turn);
  return { state: { ...next, seenAt: now, wakeAt: nextDeadline(next) }, effects: turn.effects };
}

function apply(state: Presence, event: PresenceEvent, turn: Turn): Presence {
  switch (event.type) {
    case 'start':
      if (state.firstTab !== 'not-started') return state;
      return { ...state, firstTab: wait(turn.rules.connectTimeout, turn.now) };
    case 'tick':
      return tick(state, turn);
    case 'open':
      return open(state, event, turn);
    case 'drop':
      return drop(state, event, turn);
    case 'goodbye': {
      const navigating = event.navigating || metErrorPage(state, event);
      return goodbye(disclaim(state, event, turn), { ...event, navigating }, turn);
    }
    case 'browser-found':
      return browserFound(state, event, turn);
    case 'browser-exited':
      return browserExited(state, event, turn);
    case 'leaving':
      return leaving(state, event, turn);
    case 'out-of-sight':
      return outOfSight(state, event, turn);
    case 'came-back':
      return cameBack(state, event, turn);
    case 'pong':
    case 'visibility':
    case 'rename':
    case 'stays':
      return update(state, event, turn);
    case 'arriving': {
      const { id, stage } = event;
      const length = Math.min(ARRIVAL_WAIT[stage], turn.rules.awayTimeout);
      // A redirect is followed by the next request, which takes its place.
      const followed =
        stage === 'requested' ? state.arrivals.find((one) => one.stage === 'redirected') : undefined;
      const since = (state.arrivals.find((one) => one.id === id) ?? followed)?.since ?? turn.now;
      const others = state.arrivals.filter((one) => one.id !== id && one !== followed);
      return { ...state, arrivals: [...others, { id, stage, since, ...wait(length, turn.now) }] };
    }
    case 'answered':
      return answered(state, event);
    case 'not-arriving':
      return { ...state, arrivals: state.arrivals.filter(({ id }) => id !== event.id) };
    case 'held':
      return state;
  }
}

/** Ends the app, or says what keeps it. */
function decide(state: Presence, { rules, now, holds, effects }: Turn): Presence {
  const answering = state.entries.some((entry) => entry.state === 'connected' && !isSilent(entry));
  if (answering || rules.keepAlive || state.firstTab === 'not-started')
    return { ...state, waiting: undefined };

  const held = holds.length > 0 ? ({ kind: 'hold', until: Infinity } as const) : undefined;
  const longest = longestWait(state, rules) ?? held;
  if (!longest) {
    effects.push({ type: 'end', reason: state.reason });
    return { ...state, ended: true, waiting: undefined };
  }
  const { kind, until } = longest;
  const { waiting } = state;
  if (waiting?.kind !== kind) return { ...state, waiting: { kind, since: now, told: false } };
  if (waiting.told || now < waiting.since + ANNOUNCE_AFTER) return state;
  const names = kind === 'hold' ? { names: holds } : {};
  effects.push({ type: 'waiting', for: kind, ms: Math.round(until - waiting.since), ...names });
  return { ...state, waiting: { ...waiting, told: true } };
}

function longestWait(state: Presence, rules: Rules): { kind: WaitKind; until: number } | undefined {
  if (typeof state.firstTab === 'object') return { kind: 'first-tab', until: state.firstTab.until };
  let longest: { kind: WaitKind; until: number } | undefined;
  const consider = (kind: WaitKind, until: number): void => {
    if (!longest || until > longest.until) longest = { kind, until };
  };
  for (const entry of state.entries) {
    if (entry.state !== 'connected') consider(entry.state, entry.until);
    else consider('silent', state.nextRound + (HEARTBEAT_ROUNDS - entry.unanswered) * roundLength(rules));
  }
  for (const { until } of state.arrivals) consider('away', until);
  return longest;
}

function nextDeadline(state: Presence): number {
  if (state.ended) return Infinity;
  let soonest = state.nextRound;
  for (const entry of state.entries)
    if (entry.state !== 'connected') soonest = Math.min(soonest, entry.until);
  for (const { until } of state.arrivals) soonest = Math.min(soonest, until);
  if (typeof state.firstTab === 'object') soonest = Math.min(soonest, state.firstTab.until);
  if (state.waiting?.told === false) soonest = Math.min(soonest, state.waiting.since + ANNOUNCE_AFTER);
  return soonest;
}
