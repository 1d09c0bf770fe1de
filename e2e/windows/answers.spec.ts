// Answers that are not quite pages: those that end in the browser's error page, and HTML that a link saves.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch } from 'lasttab';
import { test as base, onKey, READY, WHILE } from '../support/by-hand.js';
import { openWindow } from '../support/desktop.js';
import { expect } from '../support/fixtures.js';
import { sleep, sparePort, waitFor } from '../support/process.js';

const HTML = { 'content-type': 'text/html' };
const START = `<!doctype html><title>app</title><link rel="icon" href="data:,">${READY}`;

const test = base.extend({
  /** Runs lasttab in this process, so that the test's own listener answers. */
  front: async ({ name, cleanUp }, use) => {
    await use(async (handler, settings) => {
      const app = await launch({ handler, port: 0, open: false, signals: false });
      cleanUp(app.close);
      const seen = { loads: 0, closed: undefined };
      app.on('message', () => seen.loads++);
      void app.closed.then((closed) => Object.assign(seen, { closed }));
      const window = await openWindow(name, app.url, settings);
      cleanUp(window.destroy);
      await waitFor(() => seen.loads === 1);
      await window.focused();
      const states = () => app.tabs.map(({ state }) => state);
      return { app, seen, states, window, origin: new URL(app.url).origin };
    });
  },
});

const FAILURES = {
  'a 404 with no body': [(res) => res.writeHead(404).end(), 'connected'],
  'a 500 with a type and no body': [
    (res) => res.writeHead(500, { 'content-type': 'text/plain' }).end(),
    'away',
  ],
  'a dropped connection': [(res) => res.destroy(), 'away'],
  'a redirect to itself': [(res) => res.writeHead(302, { location: '/' }).end(), 'away'],
  'a redirect to a server that is down': [
    (res, port) => res.writeHead(302, { location: `http://localhost:${port}/` }).end(),
    'away',
  ],
};

for (const [what, [fail, state]] of Object.entries(FAILURES)) {
  test(`F5 meets ${what}: the app stays, and ends with a later close`, async ({ front }) => {
    const port = await sparePort();
    let isBroken = false;
    let failures = 0;
    const { seen, states, window, origin } = await front((_req, res) => {
      if (!isBroken) return res.writeHead(200, HTML).end(START);
      failures++;
      fail(res, port);
    });
    isBroken = true;
    await window.press('F5');
    await waitFor(() => failures > 0);
    await sleep(WHILE);
    // After a dropped connection, Firefox now and then keeps the page that it was showing.
    const expected = async () => ((await window.focused()).startsWith('app') ? 'connected' : state);
    await expect
      .poll(async () => [seen.closed, `${states()}` === (await expected())])
      .toEqual([undefined, true]);
    isBroken = false;
    await window.enter(`${origin}/again`);
    await waitFor(() => seen.loads >= 2);
    await expect.poll(states).toEqual(['connected']);
    await window.press('ctrl+w');
    await expect.poll(() => seen.closed).toEqual({ reason: 'tab-closed', exitCode: 0 });
  });
}

const LETTER = `<!doctype html><title>letter</title><p>The user wrote this.${READY}`;
/** Not by keys, since Firefox may by then be asking how to open the saved file. */
const SHOWS_LETTER = `<script>lasttab.on('show', () => location.assign('/letter'))</script>`;
const link = (href) =>
  `Object.assign(document.createElement('a'), { href: '${href}', download: 'letter.html' })`;
const WORKER = `oninstall = () => skipWaiting(); onactivate = (event) => event.waitUntil(clients.claim());
  addEventListener('fetch', (event) => event.request.url.endsWith('/letter') && event.respondWith(new Response(${JSON.stringify(LETTER)}, { headers: ${JSON.stringify(HTML)} })))`;

function savedIn({ home }) {
  const path = join(home, 'Downloads/letter.html');
  return existsSync(path) && readFileSync(path, 'utf8');
}

// WebKit's browser asks where to save, and names no destination in such a request.
for (const [how, click] of Object.entries({
  'a link in the page': `document.body.appendChild(${link('/letter')}).click()`,
  'a link that a script makes': `${link('/letter')}.click()`,
  'a link that is redirected': `${link('/latest?a=é')}.click()`,
  'a link that a service worker answers': `navigator.serviceWorker.register('/worker.js');
    navigator.serviceWorker.oncontrollerchange = () => ${link('/letter')}.click()`,
})) {
  test(`${how} saves an HTML file unchanged, which is still a page afterwards @not-webkit`, async ({
    front,
  }) => {
    const { app, seen, window } = await front((req, res) => {
      if (req.url.startsWith('/latest')) res.writeHead(302, { location: '/letter' }).end();
      else if (req.url === '/worker.js')
        res.writeHead(200, { 'content-type': 'text/javascript' }).end(WORKER);
      else if (req.url === '/letter')
        res.writeHead(200, { ...HTML, 'cache-control': 'max-age=600' }).end(LETTER);
      else res.writeHead(200, HTML).end(START + SHOWS_LETTER + onKey(click));
    });
    await window.pressInPage('g');
    await expect.poll(() => savedIn(window)).toBe(LETTER);
    app.broadcast('show');
    await expect.poll(() => seen.loads).toBe(2);
  });
}

test('a link in the page does so in a Firefox with no navigate event @not-chromium @not-webkit', async ({
  front,
}) => {
  const click = `if (!window.navigation) document.body.appendChild(${link('/letter')}).click()`;
  const { window } = await front(
    (req, res) => res.writeHead(200, HTML).end(req.url === '/letter' ? LETTER : START + onKey(click)),
    { 'dom.navigation.webidl.enabled': false },
  );
  await window.pressInPage('g');
  await expect.poll(() => savedIn(window)).toBe(LETTER);
});
