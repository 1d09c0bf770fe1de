// What each piece of evidence from a tab means.
import {
  type Absence,
  type Awaited,
  type Connected,
  type Effect,
  type Entry,
  isSilent,
  MAX_TABS,
  type Presence,
  type PresenceEvent,
  type Rules,
  type Visit,
  wait,
} from './state.js';

type Event<Type> = Extract<PresenceEvent, { type: Type }>;

/** The fixed inputs of one step, and the list that collects its effects. */
export interface Turn {
  readonly rules: Rules;
  readonly now: number;
  readonly effects: Effect[];
}

const REMEMBERED_GOODBYES = 256;

const WAIT_FOR = {
  closed: 'grace',
  lost: 'reconnectTimeout',
  away: 'awayTimeout',
  asleep: 'asleepTimeout',
} as const;

export function open(state: Presence, { visit, link, visible }: Event<'open'>, turn: Turn): Presence {
  if (state.departed.includes(visit.key)) {
    turn.effects.push({ type: 'cut', link: link.id });
    return state;
  }
  const known = find(state, visit.key);
  const links = known?.state === 'connected' ? known.links : [];
  if (links.some(({ id }) => id === link.id)) return state;

  // A page has one channel of each kind: an older one is dead, and its close is merely late.
  const stale = links.find(({ channel }) => channel === link.channel);
  const entry: Connected = {
    ...visit,
    state: 'connected',
    visible,
    overtaken: known ? known.overtaken && known.tab === visit.tab : hasSuccessor(state, visit),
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
  if (entry?.state !== 'connected' || !entry.links.some(({ id }) => id === link)) return state;
  const links = entry.links.filter(({ id }) => id !== link);
  const closedCleanly = clean || entry.closedCleanly;
  if (links.length > 0) return replace(state, entry, { ...entry, links, closedCleanly }, turn);
  const absence = closedCleanly && !entry.visible ? 'asleep' : 'lost';
  return replace(state, entry, awaited(entry, absence, turn), turn);
}

export function goodbye(state: Presence, { visit, navigating }: Event<'goodbye'>, turn: Turn): Presence {
  if (state.departed.includes(visit.key)) return state;
  const next = { ...state, departed: [...state.departed.slice(1 - REMEMBERED_GOODBYES), visit.key] };
  const absence = navigating ? 'away' : 'closed';
  const known = find(state, visit.key);
  if (!known) {
    // The page left before it had connected. It still speaks for its tab, unless a later page does.
    if (hasSuccessor(state, visit)) return next;
    return admit(next, awaited({ ...visit, visible: false, overtaken: false }, absence, turn), turn);
  }
  if (known.state === 'connected') cut(known, turn);
  const succeeded = known.overtaken && known.tab === visit.tab;
  return replace(next, known, awaited(known, succeeded ? 'closed' : absence, turn), turn);
}

export function update(
  state: Presence,
  event: Event<'pong' | 'visibility' | 'rename'>,
  turn: Turn,
): Presence {
  const entry = find(state, event.key);
  if (entry?.state !== 'connected') return state;
  if (event.type === 'pong') {
    return replace(state, entry, { ...entry, unanswered: 0 }, isSilent(entry) ? turn : undefined);
  }
  if (event.type === 'visibility') {
    if (event.visible === entry.visible) return state;
    return replace(state, entry, { ...entry, visible: event.visible }, turn);
  }
  if (event.tab === entry.tab) return state;
  return replace(state, entry, { ...entry, tab: event.tab, overtaken: false }, turn);
}

export function cut(entry: Connected, turn: Turn): void {
  for (const { id } of entry.links) turn.effects.push({ type: 'cut', link: id });
}

/** Adds a new visit, which ends the wait for its tab's earlier ones. Changes nothing when full. */
function admit(state: Presence, newcomer: Entry, turn: Turn): Presence {
  const entries: Entry[] = [];
  for (const entry of state.entries) {
    if (entry.order > newcomer.order || entry.tab !== newcomer.tab) entries.push(entry);
    else if (entry.state === 'connected') {
      // Either its goodbye is about to arrive, or it was duplicated and will take a new id.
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

function awaited(
  from: Pick<Entry, keyof Visit | 'visible' | 'overtaken'>,
  state: Absence,
  turn: Turn,
): Awaited {
  const { key, tab, order, visible, overtaken } = from;
  return { key, tab, order, visible, overtaken, state, ...wait(turn.rules[WAIT_FOR[state]], turn.now) };
}

function find(state: Presence, key: string): Entry | undefined {
  return state.entries.find((entry) => entry.key === key);
}

function hasSuccessor(state: Presence, visit: Visit): boolean {
  return state.entries.some((entry) => entry.order > visit.order && entry.tab === visit.tab);
}

/** Pass the turn when the change shows in the list of tabs. */
function replace(state: Presence, old: Entry, entry: Entry, turn: Turn | undefined): Presence {
  turn?.effects.push({ type: 'changed' });
  return { ...state, entries: state.entries.with(state.entries.indexOf(old), entry) };
}
