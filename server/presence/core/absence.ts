// How long a tab that has gone is waited for.
import { LAST_WORDS } from '../../base/protocol.js';
import {
  type Absence,
  type Awaited,
  type Entry,
  type Known,
  type Parting,
  type Rules,
  type Turn,
  wait,
} from './state.js';

/** For the second sign that a closing page is gone, which a browser that kills the page may never give. */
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
export function withParting(entry: Awaited, parting: Parting, turn: Turn): Awaited {
  return entry.state === 'closed' ? awaited(entry, 'closed', turn, parting) : { ...entry, parting };
}

export function withBrowser(entry: Entry, browser: string, turn: Turn): Entry {
  if (entry.browser) return entry;
  const longer = entry.state === 'lost' && turn.rules.lostInLiveBrowser !== undefined;
  return longer ? awaited({ ...entry, browser }, 'lost', turn) : { ...entry, browser };
}

/** A tab cannot come back to a browser that has exited. A `grace` or `reconnectTimeout` that was set still stands. */
export function withoutBrowser(entry: Entry, successor: string | undefined, { rules, now }: Turn): Entry {
  // A connected tab's channels are about to drop, and its browser is then looked at again.
  if (entry.state === 'connected') return entry;
  // A browser that has restarted restores its tabs.
  if (successor) return { ...entry, browser: successor };
  const stands =
    entry.state === 'closed' || (entry.state === 'lost' && rules.lostInLiveBrowser === undefined);
  return { ...entry, browser: undefined, ...(stands ? {} : { state: 'lost', ...wait(LAST_WORDS, now) }) };
}
