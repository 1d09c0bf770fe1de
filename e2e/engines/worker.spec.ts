// An app whose service worker answers from its cache, in each engine.
import { test } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';

const PAGE = `<!doctype html><title>offline</title><link rel="icon" href="data:,">
  <script>early = lasttab.input; navigator.serviceWorker.register('/worker.js')</script><script src="/app.js"></script>`;
const PAGES_FROM_CACHE = `
  oninstall = (event) => event.waitUntil(caches.open('v1').then((cache) => cache.addAll(['/index.html', '/part.html'])).then(() => skipWaiting()));
  onactivate = (event) => event.waitUntil(clients.claim());
  addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(caches.match('/index.html')));`;
const WORKERS = {
  'its pages': PAGES_FROM_CACHE,
  'its pages and the client': `${PAGES_FROM_CACHE}
    addEventListener('fetch', (event) => event.request.url.endsWith('/client.js') && event.respondWith(
      caches.open('v1').then(async (cache) => (await cache.match(event.request)) ?? cache.add(event.request).then(() => cache.match(event.request)))));`,
};

/** WebKit's driver browses privately, where a cache that no page holds is emptied. The refusal page has no client. */
async function holdCache(engine, origin) {
  const holder = await engine.open(origin);
  await holder.start(`caches.open('v1').then((cache) => { window.held = cache })`);
  await holder.until('!!window.held');
}

/** The browser outlives the test, and a later one may be given the same port. */
async function forgetWorker(tab) {
  await tab.start(`
    const worker = navigator.serviceWorker.ready.then((registration) => registration.unregister());
    Promise.all([worker, caches.delete('v1')]).then((done) => { window.forgotten = done.every(Boolean) })`);
  await tab.until('window.forgotten');
}

for (const [cached, worker] of Object.entries(WORKERS)) {
  test(`a worker that caches ${cached} works on three launches`, async ({ engine, run, folder, cleanUp }) => {
    cleanUp(engine.reset);
    folder.write({ 'index.html': PAGE, 'worker.js': worker, 'app.js': 'ran = true', 'part.html': '<li>x' });
    let port = 0;
    for (const launch of [1, 2, 3]) {
      const app = await run.app({ root: folder.path, port, input: launch });
      port = app.port;
      if (launch === 1 && test.info().project.name === 'webkit') await holdCache(engine, app.origin);
      const tab = await engine.open(`${app.url}&a=%20b#c`);
      await tab.until('!!navigator.serviceWorker.controller && lasttab.state === "connected"');
      await tab.until('document.readyState === "complete"');
      expect(await tab.read('[location.href, early, ran]')).toEqual([
        `${app.origin}/?a=%20b#c`,
        launch,
        true,
      ]);

      await tab.go('location.reload()');
      await tab.start(`
        const texts = [fetch('/index.html?own'), caches.match('/part.html')].map(async (got) => (await got).text());
        Promise.all(texts).then((all) => lasttab.send('got', [early, ...all]))`);
      expect((await app.event('message')).data).toEqual([launch, PAGE, '<li>x']);
      if (launch === 3) await forgetWorker(tab);
      await tab.close();
      expect(await app.ended()).toEqual(TAB_CLOSED);
    }
  });
}
