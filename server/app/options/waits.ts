import type { Waits } from '../../base/options.js';
import type { Rules } from '../../presence/core/state.js';

export const DEFAULT_WAITS = {
  grace: 0,
  reconnectTimeout: 2000,
  heartbeatTimeout: 30_000,
  awayTimeout: 300_000,
  asleepTimeout: 8 * 3_600_000,
  connectTimeout: 300_000,
  drainTimeout: 10_000,
} as const;

export type WaitName = keyof typeof DEFAULT_WAITS;

const LOST_WHEN_REMOTE = 60_000;
/** Firefox breaks its connections well before it says why, and later still on a busy machine. */
const LOST_IN_LIVE_BROWSER = 10_000;

export function rulesOf(
  given: Partial<Waits & { keepAlive: boolean }>,
  where: { remote?: boolean; wrapped?: boolean },
): Rules {
  const waits: Waits = { ...DEFAULT_WAITS };
  if (where.remote) waits.reconnectTimeout = LOST_WHEN_REMOTE;
  // The lasttab in front takes the tabs, and ends this one with them.
  if (where.wrapped) waits.connectTimeout = Infinity;
  for (const name of Object.keys(waits) as (keyof Waits)[]) waits[name] = given[name] ?? waits[name];
  const longer = Math.max(waits.reconnectTimeout, LOST_IN_LIVE_BROWSER);
  const lostInLiveBrowser = given.reconnectTimeout === undefined ? longer : undefined;
  return { ...waits, lostInLiveBrowser, keepAlive: given.keepAlive ?? false };
}
