// Under `--target`, every server of the command gets that port in `PORT`. An API may then take it from the page.
import { setTimeout as delay } from 'node:timers/promises';
import type { Listener } from '../../desktop/processes/system.js';
import { portOf, type Target, targetAt } from '../proxy/target.js';
import { kindOf } from './probe.js';

/** Each pause is twice the last, so that this looks for about a minute. */
const [FIRST_PAUSE, LAST_PAUSE] = [250, 32_000];

/** Resolves with the server that has the page, if that turns out not to be the target. */
export async function displacedPage(
  target: Target,
  listeners: () => Promise<Listener[] | undefined>,
  over: AbortSignal,
): Promise<Target | undefined> {
  const asked = new Set([targetAt(target.address, portOf(target.url)).url.host]);
  let hasPage: boolean | undefined;
  for (let pause = FIRST_PAUSE; pause <= LAST_PAUSE && !over.aborted; pause *= 2) {
    await delay(pause, undefined, { ref: false });
    for (const { address, port } of (await listeners()) ?? []) {
      const other = targetAt(address, port);
      if (asked.has(other.url.host)) continue;
      asked.add(other.url.host);
      hasPage ??= (await kindOf(target, over)) === 'page';
      if (hasPage) return undefined;
      if ((await kindOf(other, over)) === 'page') return other;
    }
  }
  return undefined;
}
