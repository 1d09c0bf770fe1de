import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { SITE, waitFor } from '../support/process.js';
import { helloQuery, QUIT, rawRequest, wireTab } from '../support/wire.js';

const pathOf = (url) => url.slice(url.indexOf('/', 8));

test('the token becomes a cookie and leaves the address bar', async ({ run, context }) => {
  const app = await run.serve([SITE]);
  const page = await openTab(context, `${app.url.replace('/?', '/two.html?a=%20b&')}&c#part`);
  expect(page.url()).toBe(`${app.origin}/two.html?a=%20b&c#part`);
  expect(await context.cookies()).toMatchObject([
    { name: expect.stringMatching(`^lasttab_\\w+_${app.port}$`), httpOnly: true, sameSite: 'Lax' },
  ]);
});

test('the browser’s token works once, a prefetch does not spend it, and the printed one lasts', async ({
  run,
  fakeBrowser,
}) => {
  const app = await run.serve([SITE], fakeBrowser);
  const ticket = await waitFor(() => fakeBrowser.launches()[0]);
  const status = async (url, options) => (await rawRequest(app.port, pathOf(url), options)).status;
  expect(ticket).not.toBe(app.url);
  expect(await status(ticket, { headers: { 'sec-purpose': 'prefetch;prerender' } })).toBe(503);
  expect(await status(ticket, { method: 'HEAD' })).toBe(401);
  expect([await status(ticket), await status(ticket)]).toEqual([303, 401]);
  expect([await status(app.url), await status(app.url)]).toEqual([303, 303]);
});

test('the swap redirects only within the app, and clears out cookies of old runs', async ({ run }) => {
  const app = await run.serve([SITE]);
  const cookie = Array.from({ length: 42 }, (_, n) => `lasttab_a_${60_000 + n}=x`).join('; ');
  const { headers } = await rawRequest(app.port, `/\\/evil.example${pathOf(app.url)}`, {
    headers: { cookie: `lasttab_a_20001=x; ${cookie}` },
  });
  expect(headers.location).toBe('/evil.example/');
  expect(headers['set-cookie'].slice(1).map((line) => line.split('=')[0])).toEqual([
    'lasttab_a_60000',
    'lasttab_a_60001',
  ]);
});

test('without the token, or with a wrong Host, nothing can be read, held or stopped', async ({ run }) => {
  const app = await run.serve([SITE]);
  const tab = await wireTab(app.url);
  const token = new URL(app.url).search.slice(1);
  const evil = { host: `evil.example:${app.port}`, origin: `http://evil.example:${app.port}` };
  for (const [method, path] of [
    ['GET', '/'],
    ['GET', '/__lasttab/client.js'],
    ['GET', '/__lasttab/events'],
    ['POST', '/__lasttab/messages'],
    ['GET', '/__lasttab/instance'],
  ]) {
    const bare = await rawRequest(app.port, `${path}?${helloQuery()}`, {
      method,
      headers: { origin: app.origin },
    });
    expect([bare.status, bare.text]).toEqual([401, expect.stringContaining('Open the full address')]);
    const rebound = await rawRequest(app.port, `${path}?${helloQuery()}&${token}`, { method, headers: evil });
    expect([rebound.status, rebound.text]).toEqual([403, expect.stringContaining('--allow-host')]);
  }
  await expect(wireTab(app.origin)).rejects.toThrow('401');
  await expect(wireTab(app.url, { headers: evil })).rejects.toThrow('403');
  expect(
    (
      await rawRequest(app.port, `/__lasttab/messages?${helloQuery()}&${token}`, {
        method: 'POST',
        body: QUIT,
      })
    ).status,
  ).toBe(403);
  expect((await rawRequest(app.port, '/', { headers: { host: '<b>x' } })).text).not.toContain('<b>');
  await tab.leave();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.all('tabs').map(({ count }) => count)).toEqual([1, 0]);
});

test('refused requests extend no wait', async ({ run }) => {
  const app = await run.serve([SITE, '--connect-timeout', '1s']);
  const headers = { 'sec-fetch-dest': 'document', accept: 'text/html' };
  while (app.running) await rawRequest(app.port, '/', { headers }).catch(() => {});
  expect(await app.ended()).toEqual({ code: 1, reason: 'no-tab' });
});

test('a page on another local port, though it is sent the cookie, is a stranger', async ({
  run,
  context,
  serve,
}) => {
  const app = await run.app({ input: 'private' });
  const page = await openTab(context, app.url);
  const stranger = await context.newPage();
  await stranger.goto(`http://127.0.0.1:${await serve((_req, res) => res.end('<!doctype html><body>'))}/`);
  const outcomes = await stranger.evaluate(
    ([origin, query, quit]) => {
      const race = (source, good) =>
        new Promise((resolve) => {
          source.addEventListener(good, () => resolve('let in'));
          source.addEventListener('error', () => resolve('refused'));
        });
      const script = Object.assign(document.createElement('script'), {
        src: `${origin}/__lasttab/client.js`,
      });
      document.body.append(script);
      const post = { method: 'POST', mode: 'no-cors', credentials: 'include' };
      return Promise.all([
        race(script, 'load'),
        race(new WebSocket(`${origin}/__lasttab/ws?${query}`), 'open'),
        race(new EventSource(`${origin}/__lasttab/events?${query}`, { withCredentials: true }), 'open'),
        fetch(origin, { credentials: 'include' }).then(
          () => 'let in',
          () => 'refused',
        ),
        fetch(`${origin}/__lasttab/events?${query}`, { ...post, method: 'GET' }).then(() => 'sent'),
        fetch(`${origin}/__lasttab/messages?${query}`, { ...post, body: quit }).then(() => 'sent'),
        fetch(`${origin}/save`, post).then(() => 'sent'),
      ]);
    },
    [app.origin, `${helloQuery()}`, QUIT],
  );
  expect(outcomes).toEqual(['refused', 'refused', 'refused', 'refused', 'sent', 'sent', 'sent']);
  await expectStays(app);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect([app.all('saved'), app.all('tabs', { count: 2 })]).toEqual([[], []]);
});

test('the app’s own form posts pass under Referrer-Policy: no-referrer', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.goto(
    `${app.origin}/page?referrer-policy=no-referrer&body=<form method=post action=/save><button name=a>Go`,
  );
  await page.getByRole('button').click();
  await app.event('saved', { body: 'a=' });
  // Chromium can drop a close that comes within moments of a navigation.
  await page.waitForURL('**/save');
});

test('--no-auth drops the token and keeps the rest of the guard', async ({ run }) => {
  const app = await run.serve([SITE, '--no-auth']);
  expect(app.url).toBe(`${app.origin}/`);
  expect((await rawRequest(app.port, '/')).status).toBe(200);
  expect((await rawRequest(app.port, '/', { headers: { host: 'evil.example' } })).status).toBe(403);
});

test('a program that claims to fetch a service worker still needs the token', async ({ run, context }) => {
  const app = await run.app();
  await openTab(context, app.url, 2);
  const headers = {
    'sec-fetch-dest': 'serviceworker',
    'sec-fetch-site': 'same-origin',
    'user-agent': 'Mozilla/5.0',
  };
  expect((await rawRequest(app.port, '/plain.txt', { headers })).status).toBe(401);
});
