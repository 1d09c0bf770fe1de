// Who this tab is. Session storage follows a tab through reloads, other sites and discards.

const KEY = '__lasttab';

export interface Identity {
  tab: string;
  order: number;
}

export function randomId(): string {
  return crypto.getRandomValues(new Uint32Array(2)).join('-');
}

/** The identity of the page that this tab is now showing. */
export function nextIdentity(): Identity {
  const stored = read();
  // With storage blocked, every page passes for a copy of one tab, so a reload still finds its forerunner.
  if (!stored) return { tab: 'tab', order: Date.now() };
  const [tab, order] = stored;
  return { tab: tab || randomId(), order: (Number(order) || 0) + 1 };
}

/** A page that reloads in the background does not bring its tab into view. */
export function hiddenSince(): number | undefined {
  return document.hidden ? Number(read()?.[2]) || Date.now() : undefined;
}

export function remember({ tab, order }: Identity, hiddenAt: number | undefined): void {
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
