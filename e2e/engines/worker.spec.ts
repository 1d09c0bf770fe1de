// An app whose service worker answers from its cache, in each engine.
import { createServer } from 'node:http';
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

const READY = `oninstall = () => skipWaiting(); onactivate = (event) => event.waitUntil(clients.claim());`;
const onPages = (answer) =>
  `${READY} addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(${answer}));`;
const PLAIN = '<!doctype html><title>plain</title><link rel="icon" href="data:,">';

/** Each leaves the page that it shows in its cache, as `/index.html`. */
const HABITS = {
  'answers from its cache': onPages(
    `caches.open('v1').then(async (cache) => { await cache.add('/index.html'); return cache.match('/index.html') })`,
  ),
  'passes navigations on, and keeps a copy': onPages(
    `fetch(event.request).then(async (got) => { await (await caches.open('v1')).put('/index.html', got.clone()); return got })`,
  ),
  'answers 404 to all else': `${onPages(`caches.open('v1').then((cache) => cache.add('/index.html')).then(() => fetch('/index.html'))`)}
    addEventListener('fetch', (event) => event.respondWith(new Response(null, { status: 404 }))); // The end`,
  'passes all else on': `${onPages(`caches.open('v1').then((cache) => cache.add('/index.html')).then(() => fetch('/index.html'))`)}
    addEventListener('fetch', (event) => event.respondWith(fetch(event.request)));`,
  'streams a page of its own making, under a policy':
    onPages(`caches.open('v1').then((cache) => cache.add('/index.html')).then(() => new Response(
    new ReadableStream({ start(stream) { for (const byte of new TextEncoder().encode('${PLAIN}')) stream.enqueue(Uint8Array.of(byte)); stream.close() } }),
    { headers: { 'content-type': 'text/html', 'content-security-policy': "default-src 'none'; script-src 'unsafe-eval'" } }))`),
};

for (const [n, [habit, worker]] of Object.entries(HABITS).entries()) {
  const type = n % 2 ? 'module' : 'classic';
  test(`a ${type} worker that ${habit} shows the client, and its cache has none`, async ({
    engine,
    run,
    folder,
    cleanUp,
  }) => {
    cleanUp(engine.reset);
    const root = folder.write({ 'index.html': PLAIN, 'worker.js': worker });
    const app = await run.app({ root, headers: { 'Referrer-Policy': 'no-referrer' } });
    if (test.info().project.name === 'webkit') await holdCache(engine, app.origin);
    const tab = await engine.open(app.url);
    await tab.start(`navigator.serviceWorker.register('/worker.js', { type: '${type}' })`);
    await tab.until('!!navigator.serviceWorker.controller');
    await tab.go('location.reload()');
    await tab.start(
      `caches.match('/index.html').then((got) => got.text()).then((text) => lasttab.send('cached', text))`,
    );
    expect((await app.event('message')).data).toBe(PLAIN);
    await forgetWorker(tab);
    await tab.start(`close = () => {}; lasttab.finish(1).then(() => { window.finished = true })`);
    await tab.until('window.finished');
    expect(await app.ended()).toEqual({ code: 0, reason: 'finished' });
  });
}

test('a worker that was installed before the app had lasttab gives way to its successor', async ({
  engine,
  run,
  folder,
  serve,
  cleanUp,
}) => {
  cleanUp(engine.reset);
  // It waits its turn, as workers do by default, and refills the cache that its forerunner reads.
  const worker = `oninstall = (event) => event.waitUntil(caches.open('v1').then((cache) => cache.add('/index.html')));
    addEventListener('fetch', (event) => event.request.mode === 'navigate' && event.respondWith(caches.match('/index.html')));`;
  const earlier = createServer((req, res) => {
    const [type, body] = req.url === '/worker.js' ? ['javascript', worker] : ['html', PLAIN];
    res.writeHead(200, { 'content-type': `text/${type}`, 'cache-control': 'no-store' }).end(body);
  });
  const port = await serve(earlier);
  const tab = await engine.open(`http://127.0.0.1:${port}/`);
  if (test.info().project.name === 'webkit') await holdCache(engine, `http://127.0.0.1:${port}/`);
  await tab.start(
    `navigator.serviceWorker.register('/worker.js'); navigator.serviceWorker.ready.then((ready) => { window.ready = ready })`,
  );
  await tab.until('window.ready?.active.state === "activated"');
  earlier.close().closeAllConnections();

  const root = folder.write({ 'index.html': PLAIN, 'worker.js': worker });
  const app = await run.app({ root, port, auth: false });
  await tab.go('location.reload()');
  await tab.start(`navigator.serviceWorker.ready.then((ready) => ready.update()).then(() => setInterval(async () => {
      const { installing, waiting, active } = await navigator.serviceWorker.ready;
      window.settled = !installing && !waiting && active.state === 'activated';
    }, 50))`);
  await tab.until('window.settled');
  await tab.go('location.reload()');
  expect(await tab.read('window.lasttab?.state')).toBe('connected');
  await forgetWorker(tab);
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
