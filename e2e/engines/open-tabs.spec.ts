// Tabs that are open, though they cannot connect. The app waits for them, and for nothing that only looks like one.

import { WHILE } from '../support/by-hand.js';
import { test } from '../support/engine-fixtures.js';
import { expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { pageUrl } from '../support/pages.js';
import { sleep } from '../support/process.js';
import { statesOf } from '../support/scenarios.js';

const redirect = (app, to) => `${app.origin}/redirect?to=${encodeURIComponent(to)}`;

test.beforeEach(({ engine, cleanUp }) => cleanUp(engine.reset));

for (const [way, hops] of [
  ['to a sign-in', (_app, to) => to],
  ['to a sign-in by way of its own routes', redirect],
]) {
  test(`a new tab that the app sends ${way} is away until it is back`, async ({ engine, run, elsewhere }) => {
    const app = await run.app();
    const first = await engine.open(app.url);
    const second = await engine.open(redirect(app, hops(app, elsewhere)));
    await first.go('location.reload()');
    await first.close();
    await expectStays(app, WHILE);
    expect(await statesOf(app)).toEqual(['away']);
    await second.go(`location.href = '${redirect(app, '/two.html')}'`);
    await second.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('a new tab whose sign-in comes straight back leaves no wait', async ({ engine, run, elsewhere }) => {
  const app = await run.app();
  const first = await engine.open(app.url);
  const second = await engine.open(redirect(app, `${elsewhere}?to=${app.origin}/`));
  await first.close();
  await second.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

// WebKit's driver lets no script open a tab.
test('a page that opens a sign-in and closes itself leaves that tab away @not-webkit', async ({
  engine,
  run,
  elsewhere,
}) => {
  const app = await run.app();
  const first = await engine.open(app.url);
  const openTab = (url) => `open(${JSON.stringify(url)}, '_blank', 'noopener')`;
  const leave = `${openTab(redirect(app, elsewhere))}; close()`;
  // A driver's own tab has a blank page in its history, and so may not close itself.
  const script = `<script>new BroadcastChannel('go').onmessage = () => { ${leave} }</script>`;
  await first.start(openTab(pageUrl(app, script)));
  await expect.poll(() => statesOf(app)).toEqual(['connected', 'connected']);
  await first.start(`new BroadcastChannel('go').postMessage('')`);
  await expect.poll(() => statesOf(app)).toEqual(['connected', 'away']);
  await first.close();
  await expectStays(app, WHILE);
});

const askOnceOpen = async (engine, app, url) => {
  const tab = await engine.open(app.url);
  await tab.start(`location.href = '${url}'`);
  return tab;
};

for (const [what, ask] of Object.entries({
  'a redirect': askOnceOpen,
  // Firefox breaks the page's channels as it asks, and they are open again before the answer comes.
  'a slow redirect': (engine, app, url) => askOnceOpen(engine, app, `${url}&ms=1500`),
  'a redirect on load': (engine, app, url) =>
    engine.open(pageUrl(app, `<script>onload = () => { location.href = '${url}' }</script>`)),
})) {
  test(`${what} that leaves the page where it is, as a download does, is no tab`, async ({
    engine,
    run,
    serve,
  }) => {
    const app = await run.app();
    const asked = [];
    const port = await serve((req, res) => asked.push(req.url) && res.writeHead(204).end());
    const tab = await ask(engine, app, redirect(app, `http://localhost:${port}/`));
    await expect.poll(() => asked).toEqual(['/']);
    await sleep(500);
    await tab.until('lasttab.channels.includes("websocket")');
    await tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

// WebKit keeps the page.
test('a page that a javascript: link replaces is away @not-webkit', async ({ engine, run }) => {
  const app = await run.app();
  const tab = await engine.open(pageUrl(app, `<a href="javascript:'<title>text</title>'">x</a>`));
  await tab.start('document.links[0].click()');
  await expect.poll(() => statesOf(app)).toEqual(['away']);
  await expectStays(app, WHILE);
});

test('a close after a javascript: link that gives nothing is a close', async ({ engine, run }) => {
  const app = await run.app();
  const tab = await engine.open(pageUrl(app, `<a href="javascript:void lasttab.send('ran')">x</a>`));
  await tab.start('document.links[0].click()');
  await app.event('message', { name: 'ran' });
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const policy of ['sandbox', "default-src 'self'; SANDBOX allow-scripts", 'sandbox allow-same-origin']) {
  test(`a page under "${policy}" is away, and the terminal says why`, async ({ engine, run }) => {
    const app = await run.app();
    const first = await engine.open(app.url);
    await engine.open(`${app.origin}/page?${new URLSearchParams({ 'content-security-policy': policy })}`);
    expect((await app.event('notice', { code: 'refused' })).message).toContain('allow-same-origin');
    await first.close();
    await app.event('waiting', { for: 'away' });
  });
}

test('a sandbox that leaves the page its scripts and its origin is no obstacle', async ({ engine, run }) => {
  const app = await run.app();
  const policy = encodeURIComponent('sandbox allow-scripts allow-same-origin');
  await (await engine.open(app.url.replace('/?', `/page?content-security-policy=${policy}&`))).close();
  expect([await app.ended(), app.all('notice')]).toEqual([TAB_CLOSED, []]);
});
