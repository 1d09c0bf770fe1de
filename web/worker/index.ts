// Added to the end of an app's service worker. A page that the worker answers, from its cache say, never passes
// the server, so the client's tag goes in as the page leaves the worker. The cache stays as the app wrote it.
import { downloadCookie, PREFIX } from '../../server/shared/protocol.js';
import { withClient, withoutClient } from './responses.js';

interface FetchEvent extends Event {
  request: Request;
  respondWith(response: Response | Promise<Response>): void;
}
declare const FetchEvent: { prototype: FetchEvent };

const scope = globalThis as unknown as {
  registration: ServiceWorkerRegistration;
  skipWaiting(): Promise<void>;
  addEventListener(
    name: string,
    listener: (event: { waitUntil(work: Promise<unknown>): void }) => void,
  ): void;
};

function isOurs(request: RequestInfo | URL): boolean {
  const url = new URL(request instanceof Request ? request.url : request, location.href);
  return url.origin === location.origin && url.pathname.startsWith(PREFIX);
}

/** Unless the client has marked it as a download. */
async function asPage({ url }: Request, answer: Promise<Response>): Promise<Response> {
  const name = downloadCookie(new URL(url));
  const [locks, response] = await Promise.all([navigator.locks?.query().catch(() => undefined), answer]);
  if (!locks?.held?.some((lock) => lock.name === name)) return withClient(response);
  await navigator.locks.request(name, { steal: true }, () => {});
  return response;
}

const { respondWith } = FetchEvent.prototype;
FetchEvent.prototype.respondWith = function (response): void {
  const answer = Promise.resolve(response);
  if (isOurs(this.request)) {
    // Unanswered, it goes to the network.
    this.stopImmediatePropagation();
    answer.catch(() => {});
  } else respondWith.call(this, this.request.mode === 'navigate' ? asPage(this.request, answer) : response);
};

// The app's listener has begun its own answer by then, which must not make the same request a second time.
const realFetch = fetch;
globalThis.fetch = (request, ...rest) =>
  request instanceof Request && isOurs(request)
    ? Promise.reject(new TypeError('lasttab’s own requests go past the service worker.'))
    : realFetch(request, ...rest);

// A navigation that the worker passes on to the server does come back with the tag.
const { put } = Cache.prototype;
Cache.prototype.put = function (request, response): Promise<void> {
  const original = withoutClient(response);
  return original
    ? original.then((restored) => put.call(this, request, restored))
    : put.call(this, request, response);
};

// A worker that was installed before the app had lasttab adds no tag to the pages in its cache, so none of them would
// count as a tab. Its successor must not wait its turn behind it.
scope.addEventListener('install', (event) => {
  if (scope.registration.active)
    event.waitUntil(isMarked(false).then((marked) => marked || void scope.skipWaiting()));
});
scope.addEventListener('activate', (event) => event.waitUntil(isMarked(true)));

/** The mark is an empty database, since apps delete the caches that they do not know. `mark` leaves one behind. */
function isMarked(mark: boolean): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    const request = indexedDB.open(`__lasttab ${scope.registration.scope}`);
    request.onupgradeneeded = () => mark || request.transaction?.abort();
    request.onerror = () => resolve(false);
    request.onsuccess = () => {
      request.result.close();
      resolve(true);
    };
  }).catch(() => false);
}
