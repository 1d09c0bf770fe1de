import { startEngine } from '../support/engines.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { blockWebSockets } from '../support/pages.js';
import { SITE, sparePort } from '../support/process.js';
import { wireTab } from '../support/wire.js';

const BLOCKS = {
  sse: (context) => context.route(/__lasttab\/events/, (route) => route.abort()),
  websocket: blockWebSockets,
};

test('20 reloads keep one tab with one id', async ({ run, context }) => {
  const app = await run.serve([SITE]);
  const page = await openTab(context, app.url);
  const id = await page.evaluate(() => lasttab.id);
  for (let i = 0; i < 20; i++) await page.reload();
  await expect.poll(() => page.evaluate(() => lasttab.tabs.map((tab) => tab.id))).toEqual([id]);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a page that clears its storage is still the same tab after a reload', async ({ run, context }) => {
  const app = await run.serve([SITE]);
  const page = await openTab(context, app.url);
  await page.evaluate(() => sessionStorage.clear());
  await page.reload();
  await connected(page);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('20 tabs all load and fetch, and three of them have a stream @slow', async ({ run, context }) => {
  const app = await run.app();
  const pages = [];
  for (let i = 0; i < 20; i++) pages.push(await openTab(context, app.url, i < 3 ? 2 : 1));
  for (const page of pages)
    expect(await page.evaluate(async () => (await fetch('/plain.txt')).status)).toBe(200);
  const streams = async () =>
    (await (await app.fetch('/tabs')).json()).filter((tab) => tab.channels.includes('sse'));
  await expect.poll(streams).toHaveLength(3);
  await expect.poll(() => pages[19].evaluate(() => lasttab.tabCount)).toBe(20);
  for (const page of pages) await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const [blocked, left] of [
  ['websocket', 'sse'],
  ['sse', 'websocket'],
]) {
  test(`with the ${blocked} blocked, the ${left} alone holds the tab and carries events`, async ({
    run,
    context,
  }) => {
    await BLOCKS[blocked](context);
    const app = await run.app({ heartbeatTimeout: 3000 });
    const page = await openTab(context, app.url);
    await page.evaluate(() => {
      window.got = [];
      lasttab.on('count', ({ n }) => got.push(n));
      for (const n of [0, 1, 2]) lasttab.send('note', n);
    });
    await app.fetch('/broadcast?count=3&size=100000');
    await expectStays(app, 4500);
    expect(await page.evaluate(() => [lasttab.channels, got])).toEqual([[left], [0, 1, 2]]);
    expect(app.all('message').map(({ data }) => data)).toEqual([0, 1, 2]);
    await page.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('with no WebSocket, tabs beyond the three streams poll @slow', async ({ run, context }) => {
  await BLOCKS.websocket(context);
  const app = await run.app();
  const pages = [];
  for (let i = 0; i < 7; i++) pages.push(await openTab(context, app.url));
  const last = pages.pop();
  await last.evaluate(() => void lasttab.on('count', ({ n }) => Object.assign(window, { got: n })));
  await app.fetch('/broadcast?from=7&count=1');
  await last.waitForFunction(() => window.got === 7);
  for (const page of pages) await page.close();
  await expectStays(app, 2500);
  await last.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a killed browser ends it as a lost connection @quick', async ({ run, cleanUp }) => {
  const [app, engine] = await Promise.all([run.serve([SITE]), startEngine('chromium')]);
  cleanUp(engine.quit);
  await engine.open(app.url);
  engine.signal('SIGKILL');
  expect(await app.ended()).toEqual({ code: 0, reason: 'connection-lost' });
});

test('a client that is no browser gets the plain wait, and its exit proves nothing', async ({ run }) => {
  const app = await run.serve([SITE]);
  (await wireTab(app.url, { headers: { 'user-agent': 'Mozilla/5.0' } })).socket.terminate();
  expect(await app.ended()).toEqual({ code: 0, reason: 'connection-lost' });
  expect(app.all('waiting', { for: 'lost' })).toMatchObject([{ ms: expect.closeTo(2000, -3) }]);
});

test('a forwarder that exits does not end the wait for a tab behind it', async ({ run, context }) => {
  const [app, port] = [await run.serve([SITE]), await sparePort()];
  const code = `net.createServer((near) => near.pipe(net.connect(${app.port}, '127.0.0.1')).pipe(near)).listen(${port}, '127.0.0.1', () => console.log('up'))`;
  const forwarder = run.node(['-e', code]);
  await forwarder.until(() => forwarder.stdout);
  const page = await openTab(context, app.url.replace(`:${app.port}/`, `:${port}/`), 2);
  await page.goto(new URL('/plain.txt', page.url()).href);
  await app.event('waiting', { for: 'away' });
  forwarder.destroy();
  await expectStays(app, 2500);
});

test('no tab ever comes @quick', async ({ run }) => {
  const app = await run.serve([SITE, '--connect-timeout', '1s']);
  expect(await app.ended()).toEqual({ code: 1, reason: 'no-tab' });
  expect(app.events.map(({ event }) => event)).toEqual(['ready', 'waiting', 'closed']);
});

test('--keep-alive outlives its tabs @quick', async ({ run }) => {
  const app = await run.serve([SITE, '--keep-alive', '--connect-timeout', '10ms']);
  await (await wireTab(app.url)).leave();
  await expectStays(app);
});

test('a frame is no tab, and shares its page’s connection', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.goto(`${app.origin}/page?body=<iframe src="/two.html"></iframe>`);
  await connected(page);
  expect(await page.evaluate(() => frames[0].lasttab === lasttab)).toBe(true);
  expect(await (await app.fetch('/tabs')).json()).toHaveLength(1);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a tab that is still loading keeps the app when the last one closes', async ({ run, context }) => {
  const app = await run.app();
  const first = await openTab(context, app.url);
  const second = await context.newPage();
  const loading = second.goto(`${app.origin}/work`);
  await app.event('working');
  await first.close();
  await expectStays(app);
  app.signal('SIGUSR2');
  await loading;
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a page gives up on a server that has vanished, and says so', async ({ run, context }) => {
  const app = await run.serve([SITE, '--reconnect-timeout', '100ms', '--port', `${await sparePort()}`]);
  const page = await openTab(context, app.url);
  app.signal('SIGKILL');
  await expect(page.getByRole('alert')).toContainText('The app has stopped');
  expect(await page.evaluate(() => [lasttab.state, lasttab.reason])).toEqual(['stopped', 'unreachable']);
  const requests = [];
  page.on('request', (request) => requests.push(request.url()));
  await page.waitForTimeout(1000);
  expect(requests).toEqual([]);
});

test('a report of being in view that arrives late does not undo a later one', async ({ run, context }) => {
  const app = await run.app();
  await blockWebSockets(context);
  const held = [];
  await context.route(/__lasttab\/messages/, (route) =>
    route.request().postData().includes('"visible":true') ? held.push(route) : route.continue(),
  );
  const page = await openTab(context, app.url, 1);
  await expect.poll(() => held.length).toBeGreaterThan(0);
  // A driver keeps its pages in view.
  await page.evaluate(() => {
    Object.defineProperty(document, 'hidden', { value: true });
    document.dispatchEvent(new Event('visibilitychange'));
  });
  const isVisible = async () => (await (await app.fetch('/tabs')).json())[0].visible;
  await expect.poll(isVisible).toBe(false);
  for (const route of held) await route.fulfill({ response: await route.fetch() });
  expect(await isVisible()).toBe(false);
});

test('a socket that has answered no ping is waited for as a loading page, and is told of the end', async ({
  run,
}) => {
  const app = await run.serve([SITE, '--heartbeat-timeout', '300ms']);
  const first = await wireTab(app.url);
  const loading = await wireTab(app.url, { autoPong: false });
  await first.leave();
  await app.event('waiting', { for: 'away' });
  await expectStays(app);
  app.signal('SIGTERM');
  expect(await loading.next('closed')).toMatchObject({ reason: 'signal' });
});
