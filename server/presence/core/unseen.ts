// A new tab that the app sends straight on to another site, as for a sign-in, never connects. It is counted as
// away all the same. The work is in telling it from a known tab that took the same way, and is counted already.
import { awaited } from './absence.js';
import { type Entry, MAX_TABS, type Presence, type PresenceEvent, type Turn } from './state.js';

type Event<Type> = Extract<PresenceEvent, { type: Type }>;

/** A page's `beforeunload` comes at most this long before its request. */
const LEAD = 2000;
/** The two travel by different connections, so the request may overtake it by this much. */
const LAG = 50;
/** For another site to send a tab straight back. */
const ROUND_TRIP = 10_000;

export function outOfSight(state: Presence, { id, key }: Event<'out-of-sight'>, turn: Turn): Presence {
  const arrival = state.arrivals.find((one) => one.id === id);
  if (!arrival) return state;
  const next = { ...state, arrivals: state.arrivals.filter((one) => one !== arrival) };
  if (state.entries.length >= MAX_TABS || state.entries.some((entry) => mayHaveAsked(entry, arrival.since)))
    return next;
  // Until the system says otherwise, it is in the browser of the tab that opened it.
  const browser = state.entries.find((entry) => entry.browser)?.browser;
  const tab = awaited({ key, tab: key, order: 0, visible: false, overtaken: false, browser }, 'away', turn);
  turn.effects.push({ type: 'changed' });
  return { ...next, entries: [...state.entries, { ...tab, unseenSince: arrival.since }] };
}

export function leaving(state: Presence, { key, at = Infinity }: Event<'leaving'>, turn: Turn): Presence {
  if (!state.entries.some((entry) => entry.key === key && entry.state === 'connected')) return state;
  const leavingAt = Math.min(at, turn.now);
  const entries = state.entries.map((entry) => (entry.key === key ? { ...entry, leavingAt } : entry));
  return forget({ ...state, entries }, (since) => ledTo(leavingAt, since), turn);
}

/** The page that it has asked for is waited for in its place. */
export function cameBack(state: Presence, { certain }: Event<'came-back'>, turn: Turn): Presence {
  if (certain) return forget(state, () => true, turn);
  // An address that was typed or launched says so through every redirect, and so does a reload.
  if (state.entries.some((entry) => mayHaveAsked(entry, turn.now))) return state;
  return forget(state, (since) => turn.now - since <= ROUND_TRIP, turn);
}

function mayHaveAsked(entry: Entry, at: number): boolean {
  if (entry.state !== 'connected') return entry.state !== 'closed' && entry.unseenSince === undefined;
  return entry.leavingAt !== undefined && ledTo(entry.leavingAt, at);
}

function ledTo(leavingAt: number, requestAt: number): boolean {
  return leavingAt >= requestAt - LEAD && leavingAt <= requestAt + LAG;
}

/** Takes out the latest unseen tab, if its request's time fits. */
function forget(state: Presence, fits: (since: number) => boolean, turn: Turn): Presence {
  const tab = state.entries.findLast(
    (entry) => entry.state !== 'connected' && entry.unseenSince !== undefined && fits(entry.unseenSince),
  );
  if (!tab) return state;
  turn.effects.push({ type: 'changed' });
  return { ...state, entries: state.entries.filter((entry) => entry !== tab) };
}
