// A worker that was installed before the app had lasttab adds no tag to the pages in its cache, so none of them would
// count as a tab. Its successor must not wait its turn behind it.

interface WorkerScope {
  registration: ServiceWorkerRegistration;
  skipWaiting(): Promise<void>;
  addEventListener(
    name: string,
    listener: (event: { waitUntil(work: Promise<unknown>): void }) => void,
  ): void;
}

const scope = globalThis as unknown as WorkerScope;

export function takeOverFromPlainWorker(): void {
  scope.addEventListener('install', (event) => {
    if (scope.registration.active)
      event.waitUntil(isMarked(false).then((marked) => marked || void scope.skipWaiting()));
  });
  scope.addEventListener('activate', (event) => event.waitUntil(isMarked(true)));
}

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
