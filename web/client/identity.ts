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
  try {
    const [tab, order] = sessionStorage.getItem(KEY)?.split(' ') ?? [];
    return { tab: tab || randomId(), order: (Number(order) || 0) + 1 };
  } catch {
    // With storage blocked, every page passes for a copy of one tab, so a reload still finds its forerunner.
    return { tab: 'tab', order: Date.now() };
  }
}

export function remember({ tab, order }: Identity): void {
  try {
    sessionStorage.setItem(KEY, `${tab} ${order}`);
  } catch {
    // See nextIdentity.
  }
}
