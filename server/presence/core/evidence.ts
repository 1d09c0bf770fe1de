// What each piece of evidence from a tab means, and how long a tab that has gone is waited for.

import { LAST_WORDS } from '../../shared/protocol.js';
import {
  type Absence,
  type Awaited,
  type Connected,
  type Entry,
  type Event,
  isSilent,
  type Known,
  MAX_TABS,
  type OpenChannel,
  type Parting,
  type Presence,
  type Rules,
  type Turn,
  type Visit,
  wait,
} from './state.js';

const REMEMBERED_GOODBYES = 256;

export function open(state: Presence, event: Event<'open'>, turn: Turn): Presence {
  const { visit, link } = event;
  if (state.departed.includes(visit.key)) {
    turn.effects.push({ type: 'cut', link: link.id });
    return state;
  }
  const known = find(state, visit.key);
  const links = known?.state === 'connected' ? known.links : [];
  if (links.some(({ id }) => id === link.id)) return state;

  // A further channel's address may be older than what the page has since said on its first.
  const { visible, loading = false } = known?.state === 'connected' ? known : event;
  const { tab } = known?.state === 'connected' ? known : visit;
  // A page has one channel of each kind: an older one is dead, and its close is merely late.
  const stale = links.find(({ channel }) => channel === link.channel);
  const entry: Connected = {
    // Not spread: V8 would give each entry a shape of its own, which halves the speed of every pass over them.
    key: visit.key,
    tab,
    order: visit.order,
    state: 'connected',
    visible,
    loading,
    reported: known?.state === 'connected' ? known.reported : 0,
    browser: known?.browser ?? browserOf(state, visit),
    overtaken: known ? known.overtaken && known.tab === tab : hasSuccessor(state, visit),
    leavingAt: known?.leavingAt,
    links: [...links.filter((other) => other !== stale), link],
    unanswered: 0,
    closedCleanly: false,
  };
  const next = known ? replace(state, known, entry, turn) : admit(state, entry, turn);
  if (next === state) turn.effects.push({ type: 'full', link: link.id });
  else if (entry.overtaken) turn.effects.push({ type: 'twin', link: link.id });
  if (stale) turn.effects.push({ type: 'cut', link: stale.id });
  return next;
}

export function drop(state: Presence, { key, link, clean }: Event<'drop'>, turn: Turn): Presence {
  const entry = find(state, key);
  if (!entry || !linksOf(entry).some(({ id }) => id === link)) return state;
  const links = linksOf(entry).filter(({ id }) => id !== link);
  if (entry.state !== 'connected') {
    const parting = { links, spoken: entry.parting?.spoken ?? true };
    return replace(state, entry, withParting(entry, parting, turn), undefined);
  }
  const closedCleanly = clean || entry.closedCleanly;
  if (links.length > 0) return replace(state, entry, { ...entry, links, closedCleanly }, turn);
  // A page may get no `pagehide` if it leaves before it has loaded, or is busy when its successor has.
  const orderly = !entry.visible ? 'asleep' : entry.loading ? 'away' : 'lost';
  const absence = closedCleanly ? orderly : 'lost';
  return replace(state, entry, awaited(entry, absence, turn), turn);
}

export function goodbye(state: Presence, event: Event<'goodbye'>, turn: Turn): Presence {
  const { visit, navigating, part, asleep } = event;
  const known = find(state, visit.key);
  if (state.departed.includes(visit.key)) {
    if (part !== 'last' || !known || known.state === 'connected' || known.parting?.spoken !== false)
      return state;
    return replace(state, known, withParting(known, { ...known.parting, spoken: true }, turn), undefined);
  }
  const next = { ...state, departed: [...state.departed.slice(1 - REMEMBERED_GOODBYES), visit.key] };
  const absence = asleep ? 'asleep' : navigating ? 'away' : 'closed';
  const parting = part ? { links: known ? linksOf(known) : [], spoken: part === 'last' } : undefined;
  if (!known) {
    // The page left before it had connected. It still speaks for its tab, unless a later page does.
    if (hasSuccessor(state, visit)) return next;
    const stranger = { ...visit, visible: false, overtaken: false, browser: browserOf(state, visit) };
    return admit(next, awaited(stranger, absence, turn, parting), turn);
  }
  if (!parting) cut(known, turn);
  const succeeded = known.overtaken && known.tab === visit.tab;
  return replace(next, known, awaited(known, succeeded ? 'closed' : absence, turn, parting), turn);
}

export function browserFound(
  state: Presence,
  { key, browser }: Event<'browser-found'>,
  turn: Turn,
): Presence {
  const entry = find(state, key);
  return entry ? replace(state, entry, withBrowser(entry, browser, turn), undefined) : state;
}

export function browserExited(
  state: Presence,
  { browser, successor }: Event<'browser-exited'>,
  turn: Turn,
): Presence {
  const entries = state.entries.map((entry) =>
    entry.browser === browser ? withoutBrowser(entry, successor, turn) : entry,
  );
  if (entries.some((entry, index) => entry.state !== state.entries[index]?.state))
    turn.effects.push({ type: 'changed' });
  return { ...state, entries };
}

export function update(
  state: Presence,
  event: Event<'pong' | 'visibility' | 'rename' | 'stays'>,
  turn: Turn,
): Presence {
  const entry = find(state, event.key);
  if (entry?.state !== 'connected') return state;
  if (event.type === 'pong') {
    return replace(state, entry, { ...entry, unanswered: 0 }, isSilent(entry) ? turn : undefined);
  }
  if (event.type === 'visibility') {
    const { visible, loading = false, seq: reported = entry.reported } = event;
    if (reported < entry.reported) return state;
    return replace(
      state,
      entry,
      { ...entry, visible, loading, reported },
      visible === entry.visible ? undefined : turn,
    );
  }
  if (event.type === 'stays') return entry.overtaken ? keepsId(state, entry, turn) : state;
  if (event.tab === entry.tab) return state;
  return replace(state, entry, { ...entry, tab: event.tab, overtaken: false }, turn);
}

/** So the later page is a copy, and takes a new id. If that one cannot be asked, as when it is away, this one does. */
function keepsId(state: Presence, entry: Connected, turn: Turn): Presence {
  const copy = state.entries.findLast(({ tab, order }) => tab === entry.tab && order > entry.order);
  const [link] = copy?.state === 'connected' ? copy.links : entry.links;
  if (copy && link) turn.effects.push({ type: 'rename', link: link.id });
  return replace(state, entry, { ...entry, overtaken: false }, undefined);
}

export function cut(entry: Entry, turn: Turn): void {
  for (const { id } of linksOf(entry)) turn.effects.push({ type: 'cut', link: id });
}

/** Adds a new visit, which ends the wait for its tab's earlier ones. Changes nothing when full. */
function admit(state: Presence, newcomer: Entry, turn: Turn): Presence {
  const entries: Entry[] = [];
  for (const entry of state.entries) {
    // A closing page is heard out, even if its tab is reopened meanwhile.
    const stays = entry.state === 'closed' && entry.parting !== undefined;
    if (stays || entry.order > newcomer.order || entry.tab !== newcomer.tab) entries.push(entry);
    else if (entry.state === 'connected') {
      // Either its goodbye is about to arrive, or it was duplicated and will say so.
      entries.push({ ...entry, overtaken: true });
      for (const { id } of entry.links) turn.effects.push({ type: 'twin', link: id });
    }
  }
  if (entries.length >= MAX_TABS) return state;
  entries.push(newcomer);
  turn.effects.push({ type: 'changed' });
  const arrivals = state.arrivals.filter(({ stage }) => stage === 'requested');
  return { ...state, entries, arrivals, firstTab: undefined };
}

function find(state: Presence, key: string): Entry | undefined {
  return state.entries.find((entry) => entry.key === key);
}

function linksOf(entry: Entry): readonly OpenChannel[] {
  return entry.state === 'connected' ? entry.links : (entry.parting?.links ?? []);
}

/** A tab stays in its browser from one page to the next. */
function browserOf(state: Presence, visit: Visit): string | undefined {
  return state.entries.find((entry) => entry.browser && entry.tab === visit.tab)?.browser;
}

function hasSuccessor(state: Presence, visit: Visit): boolean {
  return state.entries.some((entry) => entry.order > visit.order && entry.tab === visit.tab);
}

/** Pass the turn when the change shows in the list of tabs. */
function replace(state: Presence, old: Entry, entry: Entry, turn: Turn | undefined): Presence {
  turn?.effects.push({ type: 'changed' });
  return { ...state, entries: state.entries.with(state.entries.indexOf(old), entry) };
}

/**
 * There are two signs that a closing page is gone: its last goodbye, and the browser's closing of its channels. This is for
 * the second, which a browser that kills the page may never give.
 */
const SECOND_SIGN = 1000;
/** For the first sign, while the page's own handlers run. */
const FIRST_SIGN = 10_000;

export function awaited(from: Known, state: Absence, { rules, now }: Turn, parting?: Parting): Awaited {
  const { key, tab, order, visible, overtaken, browser, leavingAt } = from;
  const length = lengthOf(state, browser, parting, rules);
  return { key, tab, order, visible, overtaken, browser, leavingAt, parting, state, ...wait(length, now) };
}

function lengthOf(state: Absence, browser: unknown, parting: Parting | undefined, rules: Rules): number {
  if (state === 'away') return rules.awayTimeout;
  if (state === 'asleep') return rules.asleepTimeout;
  if (state === 'lost') return (browser ? rules.lostInLiveBrowser : undefined) ?? rules.reconnectTimeout;
  const [open, speaking] = [Boolean(parting?.links.length), parting?.spoken === false];
  if (open && speaking) return rules.grace + FIRST_SIGN;
  return open || speaking ? rules.grace + SECOND_SIGN : Math.max(rules.grace, LAST_WORDS);
}

/** Only a closed tab's wait hangs on how far its page has got with leaving. */
function withParting(entry: Awaited, parting: Parting, turn: Turn): Awaited {
  return entry.state === 'closed' ? awaited(entry, 'closed', turn, parting) : { ...entry, parting };
}

function withBrowser(entry: Entry, browser: string, turn: Turn): Entry {
  if (entry.browser) return entry;
  const longer = entry.state === 'lost' && turn.rules.lostInLiveBrowser !== undefined;
  return longer ? awaited({ ...entry, browser }, 'lost', turn) : { ...entry, browser };
}

/** A tab cannot come back to a browser that has exited. A `grace` or `reconnectTimeout` that was set still stands. */
function withoutBrowser(entry: Entry, successor: string | undefined, { rules, now }: Turn): Entry {
  // A connected tab's channels are about to drop, and its browser is then looked at again.
  if (entry.state === 'connected') return entry;
  // A browser that has restarted restores its tabs.
  if (successor) return { ...entry, browser: successor };
  const stands =
    entry.state === 'closed' || (entry.state === 'lost' && rules.lostInLiveBrowser === undefined);
  return { ...entry, browser: undefined, ...(stands ? {} : { state: 'lost', ...wait(LAST_WORDS, now) }) };
}
