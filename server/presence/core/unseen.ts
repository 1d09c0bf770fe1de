// A new tab that the app sends straight on to another site, as for a sign-in, never connects. It is counted as
// away all the same. The work is in telling it from a known tab that took the same way, and is counted already.
import { awaited } from './evidence.js';
import { type Awaited, type Entry, type Event, MAX_TABS, type Presence, type Turn } from './state.js';

type Unseen = Awaited & { readonly unseenSince: number };

/** A page's `beforeunload` comes at most this long before its request. */
const LEAD = 2000;
/** The two travel by different connections, so the request may overtake word of it by this much. */
const LAG = 50;
/** A browser may round its time up. */
const ROUNDING = 1;
/** For another site to send a tab straight back. */
const ROUND_TRIP = 10_000;

export function outOfSight(state: Presence, { id, key }: Event<'out-of-sight'>, turn: Turn): Presence {
  const arrival = state.arrivals.find((one) => one.id === id);
  if (!arrival) return state;
  const next = { ...state, arrivals: state.arrivals.filter((one) => one !== arrival) };
  const { since } = arrival;
  const asker = state.entries.find((entry) => mayHaveAsked(entry, since));
  return asker ? { ...next, claim: { by: asker.key, key, since } } : count(next, key, since, turn);
}

export function leaving(state: Presence, event: Event<'leaving'>, turn: Turn): Presence {
  const { key } = event;
  if (!state.entries.some((entry) => entry.key === key && entry.state === 'connected')) return state;
  const leavingAt = timeOf(event, turn.now);
  const entries = state.entries.map((entry) => (entry.key === key ? { ...entry, leavingAt } : entry));
  const tab = latestUnseen(state, (since) => ledTo(leavingAt, since));
  const claim = tab ? { by: key, key: tab.key, since: tab.unseenSince } : state.claim;
  return forget({ ...state, entries, claim }, tab, turn);
}

/** A `beforeunload` that ends in a close asked for no page: the page had opened a tab, and closed itself. */
export function disclaim(state: Presence, { visit, navigating, at }: Event<'goodbye'>, turn: Turn): Presence {
  const { claim } = state;
  if (navigating || at === undefined || claim?.by !== visit.key || !ledTo(at, claim.since)) return state;
  return count({ ...state, claim: undefined }, claim.key, claim.since, turn);
}

export function answered(state: Presence, { id, mayFail }: Event<'answered'>): Presence {
  const since = state.arrivals.find((one) => one.id === id)?.since;
  if (mayFail) return { ...state, doubtfulAt: since ?? state.doubtfulAt };
  // A redirect has led to a good answer after all.
  return since === state.doubtfulAt ? { ...state, doubtfulAt: undefined } : state;
}

/**
 * When Chromium's error page replaces a page that is reloaded, that page sees just what it would in a close. But a close
 * has a `beforeunload` of its own, which comes after the request.
 */
export function metErrorPage(
  { entries, doubtfulAt }: Presence,
  { visit, doubtful = false }: Event<'goodbye'>,
): boolean {
  const leavingAt = entries.find(({ key }) => key === visit.key)?.leavingAt;
  return doubtful && (leavingAt ?? Infinity) <= (doubtfulAt ?? -Infinity) + ROUNDING;
}

/** The page that it has asked for is waited for in its place. */
export function cameBack(state: Presence, { certain }: Event<'came-back'>, turn: Turn): Presence {
  if (certain) return forget(state, latestUnseen(state), turn);
  // An address that was typed or launched says so through every redirect, and so does a reload.
  if (state.entries.some((entry) => mayHaveAsked(entry, turn.now))) return state;
  const tab = latestUnseen(state, (since) => turn.now - since <= ROUND_TRIP);
  return forget(state, tab, turn);
}

function mayHaveAsked(entry: Entry, at: number): boolean {
  if (entry.state !== 'connected') return entry.state !== 'closed' && entry.unseenSince === undefined;
  return entry.leavingAt !== undefined && ledTo(entry.leavingAt, at);
}

/** By the page's clock, which shows a close just after another tab's request, unless that clock is not ours. */
function timeOf({ at = Infinity, late }: Event<'leaving'>, now: number): number {
  return at <= now + ROUNDING && (late || at >= now - LAG) ? at : now - LAG;
}

function ledTo(leavingAt: number, requestAt: number): boolean {
  return leavingAt >= requestAt - LEAD && leavingAt <= requestAt + ROUNDING;
}

function count(state: Presence, key: string, unseenSince: number, turn: Turn): Presence {
  if (state.entries.length >= MAX_TABS) return state;
  // Until the system says otherwise, it is in the browser of the tab that opened it.
  const browser = state.entries.find((entry) => entry.browser)?.browser;
  const tab = awaited({ key, tab: key, order: 0, visible: false, overtaken: false, browser }, 'away', turn);
  turn.effects.push({ type: 'changed' });
  return { ...state, entries: [...state.entries, { ...tab, unseenSince }] };
}

function latestUnseen(state: Presence, fits: (since: number) => boolean = () => true): Unseen | undefined {
  return state.entries.findLast(
    (entry): entry is Unseen =>
      entry.state !== 'connected' && entry.unseenSince !== undefined && fits(entry.unseenSince),
  );
}

function forget(state: Presence, tab: Unseen | undefined, turn: Turn): Presence {
  if (!tab) return state;
  turn.effects.push({ type: 'changed' });
  return { ...state, entries: state.entries.filter((entry) => entry !== tab) };
}
