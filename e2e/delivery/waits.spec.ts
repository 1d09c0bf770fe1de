// No promise or loop waits for ever, and what a call has opened is closed when its page goes.
import { CHANNELS, failureOf, MIB, tabBehindForward, test } from '../support/calls.js';
import { expect, expectStays, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { blockWebSockets } from '../support/pages.js';
import { inRepo, sleep, sparePort, waitFor } from '../support/process.js';
import { program } from '../support/program.js';
import { wireTab } from '../support/wire.js';

const QUIT = { code: 0, reason: 'quit' };

test('the signal of a function that has returned is aborted when its page goes, and when the app stops', async ({
  app,
  tab,
}) => {
  await tab.evaluate(() => lasttab.api.watch());
  await expectStays(app);
  expect(app.all('released')).toEqual([]);
  await tab.reload();
  await app.event('released');
  await tab.evaluate(() => lasttab.api.watch());
  app.signal('SIGINT');
  expect([(await app.ended()).code, app.all('released').length]).toEqual([130, 2]);
});

test('nothing is kept of calls that never asked for their signal @slow', async ({ app, tab }) => {
  const memoryAfter = async (count) => {
    await tab.evaluate((length) => Promise.all(Array.from({ length }, () => lasttab.api.echo(1))), count);
    await sleep(300);
    return (await app.fetch('/memory')).json();
  };
  const warm = await memoryAfter(10_000);
  // A leak of 50 bytes for each would show.
  expect((await memoryAfter(20_000)) - warm).toBeLessThan(1_000_000);
});

for (const call of [
  'ticks({ ms: 60_000, heeds: true })',
  'webStream()',
  `file('${inRepo('package-lock.json')}')`,
]) {
  test(`return() ends a wait at once, and closes ${call.split('(')[0]}`, async ({ app, tab }) => {
    const last = await tab.evaluate(`(async () => {
      const items = lasttab.api.${call}[Symbol.asyncIterator]();
      const waits = ${call.startsWith('file')} ? [] : [items.next(), items.next()];
      // A generator that has not begun has nothing to close.
      if (${call.startsWith('ticks')}) await waits[0];
      await lasttab.api.keep('');
      await items.return();
      return (await Promise.all([...waits, items.next()])).slice(-2).every(({ done }) => done);
    })()`);
    expect([last, await app.event('released')]).toMatchObject([true, {}]);
    await tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('a stream goes on after the page’s requests have failed for a second', async ({ app, context }) => {
  await blockWebSockets(context);
  const tab = await openTab(context, app.url);
  let failsUntil = 0;
  await tab.route('**/__lasttab/messages*', (route) =>
    Date.now() < failsUntil ? route.abort() : route.continue(),
  );
  await tab.evaluate(async () => {
    window.items = lasttab.api.count(200)[Symbol.asyncIterator]();
    await items.next();
  });
  failsUntil = Date.now() + 1000;
  const got = await tab.evaluate(async () =>
    Promise.all([lasttab.api.echo(1), (await Array.fromAsync(items)).length]),
  );
  expect(got).toEqual([1, 199]);
});

for (const act of ['lasttab.api.awaitClose()', `lasttab.send('close')`]) {
  test(`code that awaits close() does not wait for itself: ${act}`, async ({ run, context }) => {
    const app = await run.app({ api: true, drainTimeout: 600_000 });
    expect(await failureOf(await openTab(context, app.url), act)).toBe('no error');
    expect(await app.ended()).toEqual(QUIT);
  });
}

test('a function that only calls close() is still waited for', async ({ app, tab }) => {
  await tab.evaluate(() => lasttab.api.closeThenKeep());
  expect(await app.ended()).toEqual(QUIT);
  expect(app.events.map(({ event }) => event).filter((name) => /kept|hook|after/.test(name))).toEqual([
    'kept',
    'hook',
    'after',
  ]);
});

test('a page that polls does not hold up a restart', async ({ run, context, folder }) => {
  const options = { api: true, name: folder.path, port: await sparePort(), drainTimeout: 600_000 };
  const app = await run.app(options, { env: { WATCH_REPORT_DEPENDENCIES: '1' } });
  const tab = await openTab(context, app.url);
  await tab.evaluate(() => {
    window.codes = new Set();
    setInterval(() => lasttab.api.keep('', 300).catch(({ code }) => codes.add(code)), 100);
  });
  await app.event('kept');
  app.signal('SIGTERM');
  expect(await app.ended()).toEqual({ code: 143, reason: 'signal' });
  expect(await tab.evaluate(() => [lasttab.state, ...codes])).toEqual(['reconnecting', 'stopped']);
  expect(app.all('kept')).toHaveLength(app.all('begun').length);
});

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test(`bytes that move on a slow line are life, in both directions, with ${channel} @slow`, async ({
    run,
    context,
    serve,
  }) => {
    await prepare(context);
    const app = await run.app({ api: true, heartbeatTimeout: 1500 });
    const { tab } = await tabBehindForward({ context, serve }, app, 1.5 * MIB);
    expect(await tab.evaluate(async () => (await lasttab.api.echo('x'.repeat(6e6))).length)).toBe(6e6);
    await tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('what a page sends before launch has resolved reaches the code after it', async ({ run, folder }) => {
  // A Vite that starts only when it is told to, by which time the port is open.
  folder.write({
    'web/index.html': '',
    'node_modules/vite/package.json':
      '{"name":"vite","version":"8.0.0","type":"module","exports":{".":"./dist/node/index.js","./package.json":"./package.json"}}',
    'node_modules/vite/dist/node/index.js': `export * from '${inRepo('node_modules/vite/dist/node/index.js')}';
      await new Promise((resolve) => process.once('SIGUSR2', resolve) && console.log('{"event":"slow"}'));`,
  });
  const port = await sparePort();
  const app = program(
    { run, folder },
    `
    const app = await launch({ ...options, port: ${port}, root: 'web', vite: true, api: { early: () => say('called', { url: app.url }) } });
    app.on('message', ({ name }) => say('message', { name }));`,
  );
  await app.event('slow');
  const tab = await wireTab(`http://127.0.0.1:${port}/`);
  tab.send({ type: 'send', n: 1, name: 'early' });
  tab.send({ type: 'call', n: 2, name: 'early', data: [] });
  await waitFor(() => tab.all('receipt').at(-1)?.n === 2);
  app.signal('SIGUSR2');
  await app.event('called');
  expect(app.events.map(({ event }) => event)).toEqual(['slow', 'message', 'called']);
});
