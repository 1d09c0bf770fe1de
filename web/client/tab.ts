// Who this tab is, and which launch it shows. Both are kept in session storage, which follows a tab through reloads, other
// sites and discards. So a tab that returns ends its own wait, and a duplicated one starts with its original's id.
import { type Boot, familyOf, LAUNCH_MARK, type Launch } from '../../server/shared/protocol.js';

const KEY = '__lasttab';
const LAUNCH_KEY = '__lasttab_launch';

interface Identity {
  tab: string;
  order: number;
}

export interface TabLaunch {
  launch: Launch;
  /** A watcher's restart is no new launch. */
  family: string;
  /** It is the one that started the run. */
  isFirst: boolean;
}

/** Returns nothing where the browser forbids the action: storage is blocked or full, or a window is another site's. */
export function ifAllowed<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** A window with no browser chrome, which a page may size and close. */
export function isAppWindow(): boolean {
  return matchMedia('(display-mode:standalone)').matches;
}

export function randomId(): string {
  return crypto.getRandomValues(new Uint32Array(2)).join('-');
}

/**
 * The identity of the page that this tab is now showing. `last` is the one that this document has had, if any.
 * The order follows the clock, so that it goes up even where the app has cleared its storage.
 */
export function nextIdentity(last: Identity): Identity {
  // With storage blocked, every page passes for a copy of one tab, so a reload still finds its forerunner.
  const [tab, order] = read() ?? ['tab'];
  return {
    tab: tab || (last.order ? last.tab : randomId()),
    order: Math.max(Date.now(), (Number(order) || 0) + 1, last.order + 1),
  };
}

/** A page that reloads in the background does not bring its tab into view. */
export function hiddenSince(): number | undefined {
  return document.hidden ? Number(read()?.[2]) || Date.now() : undefined;
}

/** A pop-up starts with a copy of its opener's storage, and so with what we keep there for the opener's tab. */
export function forgetOpenersTab(): void {
  const openers = ifAllowed(() => opener?.lasttab?.id);
  if (openers && openers === read()?.[0]) for (const key of [KEY, LAUNCH_KEY]) sessionStorage.removeItem(key);
}

export function remember({ tab, order }: Identity, hiddenAt: number | undefined): void {
  // On Back, Chromium shows the cached page first, and only then gives the one that leaves its `pagehide`.
  if (Number(read()?.[1]) > order) return;
  ifAllowed(() => sessionStorage.setItem(KEY, `${tab} ${order} ${hiddenAt ?? Date.now()}`));
}

function read(): string[] | undefined {
  return ifAllowed(() => sessionStorage.getItem(KEY)?.split(' ') ?? []);
}

/** Each launch reaches one tab, which keeps its latest through reloads. */
export function launchOf(boot: Boot): TabLaunch | undefined {
  const { hash, href } = location;
  const later = hash.startsWith(LAUNCH_MARK) && boot.laterLaunches?.[hash.slice(LAUNCH_MARK.length)];
  // Before the page's own scripts, which may have a use for the fragment.
  if (hash.startsWith(LAUNCH_MARK)) history.replaceState(history.state, '', href.split('#')[0]);
  if (later) return keepLaunch(boot, later, false);
  const kept = ifAllowed((): TabLaunch => JSON.parse(sessionStorage.getItem(LAUNCH_KEY) ?? ''));
  if (kept?.family === familyOf(boot.run)) return kept;
  const isPopUp = ifAllowed(() => opener?.lasttab);
  return boot.launch && !isPopUp ? keepLaunch(boot, boot.launch, true) : undefined;
}

export function keepLaunch({ run }: Boot, launch: Launch, isFirst: boolean): TabLaunch {
  const kept = { launch, family: familyOf(run), isFirst };
  ifAllowed(() => sessionStorage.setItem(LAUNCH_KEY, JSON.stringify(kept)));
  return kept;
}
