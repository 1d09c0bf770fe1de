// A service worker may answer from its cache: with a page that the server never saw, and a client of an earlier run.
import { type Boot, PREFIX, TOKEN_PARAM } from '../../server/protocol/wire.js';

/** Asks the server itself where a worker is in between, by POST, which no worker caches. */
export function currentBoot(given: Boot | undefined): Boot | undefined | 'leaving' {
  const token = new URLSearchParams(location.search).get(TOKEN_PARAM);
  try {
    if (!navigator.serviceWorker?.controller) return given;
    // Synchronous, since the app's next script may read its input.
    const request = new XMLHttpRequest();
    request.open(
      'POST',
      `${PREFIX}boot${token ? `?${TOKEN_PARAM}=${encodeURIComponent(token)}` : ''}`,
      false,
    );
    request.send();
    if (!token || request.status !== 200) return JSON.parse(request.responseText) as Boot;
  } catch {
    return given;
  }
  // The token has only now become a cookie, so whatever the page has asked for so far was refused.
  const rest = location.search
    .slice(1)
    .split('&')
    .filter((pair) => !pair.startsWith(`${TOKEN_PARAM}=`));
  stop();
  location.replace(Object.assign(new URL(location.href), { search: rest.join('&') }));
  return 'leaving';
}
