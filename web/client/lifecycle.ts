// A page's life, as a pure function: an event and the time go in, the next state and what to do come out.
// Its hard part is `pagehide`, which ends a close, a navigation and some unloadings alike.
import type { Engine } from './engine.js';

/** `unloaded`: the browser has taken the page out of memory, and keeps its tab. */
export type Departure = 'closed' | 'navigating' | 'unloaded' | 'closed-unless-memory-is-low';

/** A `pagehide` follows the `beforeunload` that belongs to it within this long, even on a busy machine. */
export const UNLOAD_TIME = 5000;
/** Chromium unloads only what has been hidden for longer. */
const JUST_HIDDEN = 2000;
/** Firefox never unloads by itself a tab that was in view more recently. */
const RECENTLY_SEEN = 600_000;
/** Firefox's closing animation takes about 110 ms. Its unloading takes 15 ms, and some 35 under load. */
const CLOSING_ANIMATION = 80;
/** The two `beforeunload` events of Firefox's Unload Tab are closer than this, unless a dialog comes between. */
const SAME_COMMAND = 1500;
/** Nobody answers a dialog faster. */
const DIALOG_TIME = 250;

/** One `beforeunload`, which asks the page whether it may go. */
interface Attempt {
  readonly at: number;
  readonly hidden: boolean;
  /** The one before it, if that came to nothing and disturbed nothing. */
  readonly previous: { readonly at: number; readonly objected: boolean } | undefined;
}

/** What has become of the page since the latest `beforeunload`. */
export interface Aftermath {
  /** Its loads were cut off, as happens when a navigation starts. */
  disturbed: boolean;
  /** The app asked for a "Leave site?" dialog. */
  objected: boolean;
}

interface Hiding extends Aftermath {
  persisted: boolean;
  /** It is certain that no navigation has begun in the whole life of the page. */
  neverCut: boolean;
}

export interface Life {
  /** `leaving` lasts from `pagehide` until the app's own listeners have run. */
  readonly phase: 'new' | 'shown' | 'leaving' | 'left';
  readonly departure: Departure | undefined;
  readonly loading: boolean;
  /** When the tab was last in view, if it is not now. */
  readonly hiddenSince: number | undefined;
  readonly attempt: Attempt | undefined;
  /** Another document is known to be on its way. */
  readonly successor: 'navigation' | 'script-link' | undefined;
}

export type LifeEvent =
  | { type: 'start' | 'pageswap' | 'attempt-expired' | 'closed-itself' | 'listeners-done' }
  | { type: 'pageshow' | 'visibility'; hidden: boolean }
  | { type: 'script-link'; running: boolean }
  | ({ type: 'beforeunload' } & Aftermath)
  | ({ type: 'pagehide' } & Hiding);

export type Action = 'connect' | 'report' | 'first-goodbye' | 'last-goodbye';

export function newLife(loading: boolean, hiddenSince: number | undefined): Life {
  return {
    phase: 'new',
    departure: undefined,
    loading,
    hiddenSince,
    attempt: undefined,
    successor: undefined,
  };
}

export function step(life: Life, event: LifeEvent, now: number, engine: Engine): [Life, Action?] {
  switch (event.type) {
    case 'start':
      return [{ ...life, phase: 'shown' }, 'connect'];
    case 'pageshow':
      if (!life.departure) return [{ ...life, loading: false }, 'report'];
      return [{ ...newLife(false, sinceWhenHidden(life, event.hidden, now)), phase: 'shown' }, 'connect'];
    case 'visibility':
      // A page that leaves is hidden too, which says nothing about its tab.
      if (life.departure) return [life];
      return [{ ...life, hiddenSince: sinceWhenHidden(life, event.hidden, now) }, 'report'];
    case 'pageswap':
      return [{ ...life, successor: 'navigation' }];
    case 'script-link':
      if (life.successor === 'navigation') return [life];
      return [{ ...life, successor: event.running ? 'script-link' : undefined }];
    case 'beforeunload': {
      const earlier = event.disturbed ? undefined : life.attempt;
      const previous = earlier && { at: earlier.at, objected: event.objected };
      return [{ ...life, attempt: { at: now, hidden: life.hiddenSince !== undefined, previous } }];
    }
    case 'attempt-expired':
      return [{ ...life, attempt: undefined }];
    case 'closed-itself':
      return leave(life, 'closed');
    case 'pagehide':
      // Its latest `beforeunload` may be a download's, which is no part of this departure.
      return leave({ ...life, attempt: undefined }, departureOf(life, event, now, engine));
    case 'listeners-done':
      return life.phase === 'leaving' ? [{ ...life, phase: 'left' }, 'last-goodbye'] : [life];
  }
}

function leave(life: Life, departure: Departure): [Life, Action?] {
  return life.phase === 'shown' ? [{ ...life, phase: 'leaving', departure }, 'first-goodbye'] : [life];
}

function sinceWhenHidden({ hiddenSince }: Life, hidden: boolean, now: number): number | undefined {
  return hidden ? (hiddenSince ?? now) : undefined;
}

/**
 * A close is a page that was asked, and whose loads then went on undisturbed. Each engine shows a navigation in its own
 * way: Chromium fires `pageswap`, Firefox breaks the page's connections, and WebKit fails a request that has just been made.
 */
function departureOf(life: Life, event: Hiding, now: number, engine: Engine): Departure {
  const { attempt, successor, hiddenSince } = life;
  const hiddenFor = hiddenSince === undefined ? 0 : now - hiddenSince;
  if (event.persisted || successor || (event.disturbed && !engine.announcesNavigation)) return 'navigating';
  if (attempt) return engine.unloadsAsItCloses ? closedOrUnloaded(attempt, event, hiddenFor, now) : 'closed';
  if (engine.unloadsUnasked && hiddenFor > JUST_HIDDEN) return 'unloaded';
  return engine.leavesUnasked && !event.neverCut ? 'navigating' : 'closed';
}

/** Firefox fires the same two events for an unloading as for a close. */
function closedOrUnloaded(
  attempt: Attempt,
  { objected }: Aftermath,
  hiddenFor: number,
  now: number,
): Departure {
  const { at, hidden, previous } = attempt;
  // Unload Tab asks twice, and shows no dialog the second time.
  const askedTwice =
    previous?.objected === objected && (objected ? now - at < DIALOG_TIME : at - previous.at < SAME_COMMAND);
  if (askedTwice) return 'unloaded';
  if (!hidden || hiddenFor < RECENTLY_SEEN) return 'closed';
  // On a machine that is swapping, an unloading can be as slow as the animation. The server can tell.
  return now - at >= CLOSING_ANIMATION ? 'closed-unless-memory-is-low' : 'unloaded';
}
