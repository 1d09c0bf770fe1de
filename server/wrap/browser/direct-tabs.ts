// A tab on the command's own address is past lasttab, and is not counted. Its connections show that it is there.

import { setTimeout as delay } from 'node:timers/promises';
import type { Session } from '../../app/session.js';
import { onAbort } from '../../base/time.js';
import { Browsers } from '../../system/browsers.js';
import { clientsOf, trafficOf } from '../../system/connections.js';
import { clientFor, portOf, requestTo, type Target } from '../proxy/target.js';

const POLL = 500;
/** For such a tab to reload. */
const GAP = 2000;
/** Most sockets that pages keep open carry a ping at least twice a minute. */
const LONGEST_SILENCE = 35_000;
/** Where traffic cannot be seen. Browsers give up an idle connection by then. */
const LONGEST_UNSEEN = 300_000;

/** Holds the app, whenever its own tabs are going, for as long as a browser uses the command's port. */
export function waitForDirectTabs({ app, shutdown }: Session, current: () => Target | undefined): void {
  let checking = false;
  let checkedAt = -Infinity;
  const hasOwnTab = (): boolean =>
    !shutdown.ending && app.tabs.some(({ state }) => state !== 'closed' && state !== 'lost');

  async function check(): Promise<void> {
    const target = current();
    if (!target || checking || hasOwnTab() || shutdown.overridesHolds) return;
    checking = true;
    const release = app.hold(`the browser’s connection to ${target.url.host}`);
    await untilUnused(target, () => hasOwnTab() || shutdown.overridesHolds).catch(() => {});
    [checking, checkedAt] = [false, performance.now()];
    release();
  }

  app.on('tabs', () => void check());
  // Waits that run out, and the wait for a first tab, end with no such change just before.
  onAbort(shutdown.stopping, () => performance.now() - checkedAt > POLL && check());
}

async function untilUnused(target: Target, isMoot: () => boolean): Promise<void> {
  const port = portOf(target.url);
  const look = watcherOf(port);
  let seen = await look();
  if (!seen) return;
  const control = idleConnectionTo(target);
  for (let changedAt = performance.now(); !isMoot(); ) {
    await delay(POLL);
    const latest = await look();
    if (latest?.summary !== seen?.summary) changedAt = performance.now();
    seen = latest;
    // A server that has closed an idle connection of ours has closed the browser's too, so one that stays is in use.
    const silence = control.isOpen() ? (seen?.showsTraffic ? LONGEST_SILENCE : LONGEST_UNSEEN) : Infinity;
    if (performance.now() - changedAt >= (seen ? silence : GAP)) break;
  }
  control.close();
}

/** Each look resolves with nothing if no browser is connected, or else with a summary that changes with any traffic. */
function watcherOf(port: number): () => Promise<{ summary: string; showsTraffic: boolean } | undefined> {
  const browsers = new Browsers();
  const verdicts = new Map<number, Promise<boolean>>();
  const isBrowsers = (theirs: number): Promise<boolean> => {
    if (!verdicts.has(theirs)) verdicts.set(theirs, browsers.holds({ ours: port, theirs }));
    return verdicts.get(theirs) as Promise<boolean>;
  };
  return async () => {
    const signal = AbortSignal.timeout(LONGEST_SILENCE);
    const held: number[] = [];
    for (const client of await clientsOf(port, signal)) if (await isBrowsers(client)) held.push(client);
    const traffic = held.length > 0 ? await trafficOf(port, signal) : undefined;
    // Chromium opens connections ahead, and keeps one that it never used for 90 s after its tab has closed.
    const used = held.filter((client) => traffic?.get(client) !== 0).sort();
    if (used.length === 0) return undefined;
    return {
      summary: `${used.map((client) => [client, traffic?.get(client)])}`,
      showsTraffic: Boolean(traffic?.size),
    };
  };
}

function idleConnectionTo(target: Target): { isOpen(): boolean; close(): void } {
  const agent = new (clientFor(target).Agent)({ keepAlive: true });
  const request = requestTo(target, { path: '/favicon.ico', headers: { host: target.url.host }, agent })
    .on('response', (answer) => answer.on('error', () => {}).resume())
    .on('error', () => {})
    .end();
  return { isOpen: () => request.socket?.destroyed !== true, close: () => agent.destroy() };
}
