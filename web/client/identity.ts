// Who this tab is. Session storage follows a tab through reloads, other sites and discards.

const KEY = '__lasttab';
export const LAUNCH_KEY = '__lasttab_launch';

export interface Identity {
  tab: string;
  order: number;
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
  try {
    if (!opener?.lasttab?.id || opener.lasttab.id !== read()?.[0]) return;
    for (const key of [KEY, LAUNCH_KEY]) sessionStorage.removeItem(key);
  } catch {
    // The opener is another site's page, or storage is blocked.
  }
}

export function remember({ tab, order }: Identity, hiddenAt: number | undefined): void {
  // On Back, Chromium shows the cached page first, and only then gives the one that leaves its `pagehide`.
  if (Number(read()?.[1]) > order) return;
  try {
    sessionStorage.setItem(KEY, `${tab} ${order} ${hiddenAt ?? Date.now()}`);
  } catch {
    // See nextIdentity.
  }
}

function read(): string[] | undefined {
  try {
    return sessionStorage.getItem(KEY)?.split(' ') ?? [];
  } catch {
    return undefined;
  }
}
