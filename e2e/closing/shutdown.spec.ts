import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { SITE, sleep } from '../support/process.js';
import { rawRequest, wireTab } from '../support/wire.js';

const namesOf = (app, event) => app.all(event).map(({ name }) => name);

for (const [signal, code] of [
  ['SIGINT', 130],
  ['SIGTERM', 143],
  ['SIGHUP', 129],
]) {
  test(`${signal} tells the page, and exits with ${code}`, async ({ run, context }) => {
    const app = await run.serve([SITE]);
    const page = await openTab(context, app.url);
    app.signal(signal);
    expect(await app.ended()).toEqual({ code, reason: 'signal' });
    await page.waitForFunction(() => lasttab.reason === 'signal');
  });
}

test('an echo of Ctrl-C is ignored, and a second one forces the exit', async ({ run }) => {
  const app = await run.app({ hooks: ['hangs'], drainTimeout: 600_000 });
  app.signal('SIGINT');
  app.signal('SIGINT');
  expect(await app.event('waiting', { for: 'hook' })).toMatchObject({ names: ['hangs'] });
  await sleep(300);
  expect(app.running).toBe(true);
  app.signal('SIGINT');
  expect(await app.ended()).toEqual({ code: 130, reason: 'signal' });
});

test('a request in flight is answered, while a new page is turned away', async ({ run }) => {
  const app = await run.app({ hooks: ['first'] });
  const response = app.fetch('/work');
  await app.event('working');
  await (await wireTab(app.url)).leave();
  expect(await app.event('waiting', { for: 'requests' })).toMatchObject({ names: ['GET /work'], ms: 10_000 });
  const page = await rawRequest(app.port, '/', { headers: { 'sec-fetch-dest': 'document' } });
  expect(page.status).toBe(503);
  app.signal('SIGUSR2');
  expect(await (await response).json()).toBe('done');
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.events.slice(-3).map(({ event }) => event)).toEqual(['worked', 'hook', 'closed']);
});

test('a POST is finished even though closing its tab aborted it', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.evaluate(() => void fetch('/work', { method: 'POST' }));
  await app.event('working');
  await page.close();
  await expectStays(app, 2500);
  app.signal('SIGUSR2');
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.all('worked')).toHaveLength(1);
});

test('a long poll that its tab has left is no failure', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.evaluate(() => void fetch('/hang'));
  await app.event('hanging');
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a keepalive save and a message from pagehide both complete', async ({ run, context }) => {
  const app = await run.app({ exit: true });
  const page = await openTab(context, app.url);
  await page.evaluate(() =>
    addEventListener('pagehide', () => {
      fetch('/save', { method: 'POST', body: 'draft', keepalive: true });
      lasttab.send('slow', 'last words');
    }),
  );
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.all('saved')).toMatchObject([{ body: 'draft' }]);
  expect(app.all('message')).toMatchObject([{ data: 'last words' }]);
});

test('a hold delays the exit until it is released', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await app.fetch('/hold');
  await page.waitForFunction(() => lasttab.held);
  await page.close();
  expect(await app.event('waiting', { for: 'hold' })).toMatchObject({ names: ['export'], ms: null });
  await expectStays(app);
  await app.fetch('/release');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('Quit goes ahead of a hold', async ({ run, context }) => {
  const app = await run.app();
  await app.fetch('/hold');
  await (await openTab(context, app.url)).evaluate(() => lasttab.quit());
  expect(await app.ended()).toEqual({ code: 0, reason: 'quit' });
});

test('hooks run last first, and the signal listeners are gone afterwards', async ({ run }) => {
  const app = await run.app({ hooks: ['first', 'second'] });
  await (await wireTab(app.url)).leave();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(namesOf(app, 'hook')).toEqual(['second', 'first']);
  expect(app.all('closed')).toMatchObject([{ signalListeners: 0 }]);
  expect(app.stderr).toBe('');
});

test('hooks that throw or hang are named, and the others still run', async ({ run }) => {
  const app = await run.app({ hooks: ['first', 'hangs', 'throws'], drainTimeout: 500 });
  await (await wireTab(app.url)).leave();
  expect(await app.ended()).toEqual({ code: 1, reason: 'tab-closed' });
  expect(namesOf(app, 'hook')).toEqual(['hangs', 'first']);
  expect(app.all('error')).toMatchObject([
    { code: 'hook-failed', message: 'The shutdown hook throws failed: disk full' },
    { code: 'drain-timeout', message: expect.stringContaining('hook hangs after 500 ms') },
  ]);
});

test('a stuck request is named, and does not cost the app its hooks', async ({ run }) => {
  const app = await run.app({ hooks: ['second'], drainTimeout: 500 });
  const stuck = app.fetch('/hang?secret=1').catch(() => 'cut');
  await app.event('hanging');
  await (await wireTab(app.url)).leave();
  expect(await app.ended()).toEqual({ code: 1, reason: 'tab-closed' });
  expect(app.all('error')).toMatchObject([{ message: expect.stringContaining('GET /hang after') }]);
  expect([namesOf(app, 'hook'), await stuck]).toEqual([['second'], 'cut']);
});

for (const entry of ['launch', 'express']) {
  test(`spare, half-sent and streaming sockets delay nothing (${entry})`, async ({ run }) => {
    const app = await run.app({ entry, drainTimeout: 600_000 });
    const sockets = [0, 1].map(() => connect(app.port, '127.0.0.1').on('error', () => {}));
    await Promise.all(sockets.map((socket) => once(socket, 'connect')));
    sockets[1].write('GET / HTTP/1.1\r\n');
    await app.fetch('/app-events');
    await (await wireTab(app.url)).leave();
    expect(await app.ended()).toEqual(TAB_CLOSED);
    expect(app.all('waiting', { for: 'requests' })).toEqual([]);
  });
}
