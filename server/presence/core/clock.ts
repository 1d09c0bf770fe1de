// What the passing of time means: waits run out, pings go unanswered, and the machine sleeps.

import { cut } from './evidence.js';
import {
  type Entry,
  HEARTBEAT_ROUNDS,
  isSilent,
  type Presence,
  roundLength,
  type Turn,
  type Wait,
} from './state.js';

/** A tick this late means a busy process, whose sockets may hold evidence that it has not read yet. */
const STALL = 100;
const TIME_TO_READ = 200;
/** A tick this late means sleep, or a long block. */
const GAP = 5000;

const REASON_FOR = {
  closed: 'tab-closed',
  lost: 'connection-lost',
  away: 'away-timeout',
  asleep: 'asleep-timeout',
} as const;

/** Time that the server did not see is never held against a tab. */
export function forgiveGap(state: Presence, { now, rules }: Turn): Presence {
  const gap = now - state.wakeAt > GAP || now < state.seenAt;
  if (!gap && now - state.wakeAt <= STALL) return state;

  const extend = <W extends Wait>(wait: W): W => ({
    ...wait,
    until: gap ? now + wait.length : Math.max(wait.until, now + Math.min(wait.length, TIME_TO_READ)),
  });
  const forgive = (entry: Entry): Entry => {
    if (entry.state !== 'connected') return extend(entry);
    // A silent tab stays silent, so that the list of tabs does not change unannounced.
    return gap ? { ...entry, unanswered: isSilent(entry) ? 2 : 0 } : entry;
  };
  return {
    ...state,
    entries: state.entries.map(forgive),
    arrivals: state.arrivals.map(extend),
    firstTab: typeof state.firstTab === 'object' ? extend(state.firstTab) : state.firstTab,
    nextRound: gap ? now + roundLength(rules) : state.nextRound,
    waiting: state.waiting && { ...state.waiting, since: now },
  };
}

export function tick(state: Presence, turn: Turn): Presence {
  const next = expire(state, turn);
  return turn.now >= next.nextRound ? heartbeat(next, turn) : next;
}

function expire(state: Presence, turn: Turn): Presence {
  const { now, effects } = turn;
  let { reason } = state;
  let latest = -Infinity;
  const entries = state.entries.filter((entry) => {
    if (entry.state === 'connected' || entry.until > now) return true;
    if (entry.until >= latest) [latest, reason] = [entry.until, REASON_FOR[entry.state]];
    cut(entry, turn);
    return false;
  });
  if (entries.length < state.entries.length) effects.push({ type: 'changed' });
  const overdue = typeof state.firstTab === 'object' && state.firstTab.until <= now;
  return {
    ...state,
    entries,
    reason,
    arrivals: state.arrivals.filter(({ until }) => until > now),
    firstTab: overdue ? undefined : state.firstTab,
  };
}

/** Counts rounds, not time: a tab is only blamed for pings that were really sent. */
function heartbeat(state: Presence, turn: Turn): Presence {
  let { reason } = state;
  let changed = false;
  const entries: Entry[] = [];
  for (const entry of state.entries) {
    if (entry.state !== 'connected') entries.push(entry);
    else if (entry.unanswered < HEARTBEAT_ROUNDS) {
      const pinged = { ...entry, unanswered: entry.unanswered + 1 };
      changed ||= isSilent(pinged) !== isSilent(entry);
      entries.push(pinged);
    } else {
      cut(entry, turn);
      reason = 'heartbeat-missed';
      changed = true;
    }
  }
  if (changed) turn.effects.push({ type: 'changed' });
  turn.effects.push({ type: 'ping' });
  return { ...state, entries, reason, nextRound: turn.now + roundLength(turn.rules) };
}
