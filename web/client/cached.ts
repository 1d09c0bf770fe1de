// A service worker, and the browser itself after Back, may answer from a cache: with a page that the server never saw, and
// a client of an earlier run.
import { type Boot, PREFIX, TOKEN_PARAM } from '../../server/base/protocol.js';

const CLOCK_SLACK = 1000;

/** Asks the server itself where that may be so, by POST, which nothing caches. */
export function currentBoot(given: Boot | undefined): Boot | undefined | 'leaving' {
  const rest = location.search.replace(RegExp(`[?&]${TOKEN_PARAM}=[^&]*`, 'g'), '');
  try {
    const [visit] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
    // A tab that is restored may use the cache too. The server's clock may be another, so its time alone will not do.
    const mayBeOld =
      visit?.type === 'back_forward' || Number(given?.servedAt) < performance.timeOrigin - CLOCK_SLACK;
    if (!given?.hasInput && !mayBeOld && !navigator.serviceWorker?.controller) return given;
    // Synchronous, since the app's next script may read its input.
    const request = new XMLHttpRequest();
    request.open('POST', `${PREFIX}boot${location.search}`, false);
    request.send();
    if (rest === location.search || request.status !== 200) return JSON.parse(request.responseText) as Boot;
  } catch {
    return given;
  }
  // The token has only now become a cookie, so whatever the page has asked for so far was refused.
  // No `stop()` first: WebKit would then give the next page the same refusals.
  location.replace(Object.assign(new URL(location.href), { search: rest.slice(1) }));
  return 'leaving';
}
