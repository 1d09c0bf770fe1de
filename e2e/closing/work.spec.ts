// The edges of the rule for work in flight, which the generated cases do not reach.
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { launch } from 'lasttab';
import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { blockWebSockets } from '../support/pages.js';
import { PLAIN, SITE, sleep, sparePort } from '../support/process.js';
import { linkPackage } from '../support/vite.js';
import { forwardTo, postLine, wireLine, wireTab } from '../support/wire.js';

const QUIET = { root: SITE, port: 0, open: false, signals: false };
const STARTS = {
  launch: (run) => run.app(),
  'a wrapped command': (run) => run.serve(['--', ...PLAIN]),
};

test('messages that are under way when the server begins to close all arrive', async ({ context }) => {
  const app = await launch(QUIET);
  const got = [];
  app.on('message', ({ data }) => got.push(data.length) === 1 && app.close());
  const page = await openTab(context, app.url);
  await page.evaluate(() => [...Array(10)].map(() => lasttab.send('row', 'x'.repeat(500_000))));
  expect([await app.closed, got]).toEqual([{ reason: 'quit', exitCode: 0 }, Array(10).fill(500_000)]);
  await expect(page.getByRole('alert')).toHaveText('The app has stopped. You can close this tab.');
});

test('a message from pagehide leaves the app’s own beacon its 64 KB, and may have any characters', async ({
  run,
  context,
}) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  const text = `${'x😀é'.repeat(10_000)}+=`;
  await page.evaluate((data) => {
    addEventListener('pagehide', () => lasttab.send('draft', 'x'.repeat(25_000)));
    addEventListener('pagehide', () => lasttab.send('draft', data));
    addEventListener('pagehide', () => navigator.sendBeacon('/keep', 'x'.repeat(60_000)));
  }, text);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect([app.all('kept')[0].size, app.all('message')[1].data]).toEqual([60_000, text]);
});

test('an answer from pagehide arrives, with the messages before it', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.evaluate(() =>
    addEventListener('pagehide', () => [lasttab.send('keep', 'abc'), lasttab.finish(7)]),
  );
  await page.close();
  expect([await app.ended(), app.all('kept').length]).toEqual([{ code: 0, reason: 'finished' }, 1]);
});

test.describe('with no WebSocket', () => {
  const SIZES = [1, 900_000, 2];
  const sendOnLeaving = () =>
    addEventListener('pagehide', () => window.drafts?.map((size) => lasttab.send('keep', 'x'.repeat(size))));

  test.beforeEach(({ context }) => blockWebSockets(context));

  test('the tab’s next page brings what the last could not send, in order and once', async ({
    run,
    context,
  }) => {
    await context.addInitScript(sendOnLeaving);
    const app = await run.app();
    const page = await openTab(context, app.url);
    await page.evaluate(`drafts = [${SIZES}]`);
    await page.reload();
    await page.evaluate(() => [lasttab.send('keep', 'abc'), lasttab.quit()]);
    expect([(await app.ended()).code, app.all('kept').map(({ size }) => size)]).toEqual([0, [...SIZES, 3]]);
  });

  test('what a closing page could not send is reported, and the exit code is 1', async ({ run, context }) => {
    const app = await run.app();
    const page = await openTab(context, app.url);
    await page.evaluate(sendOnLeaving);
    await page.evaluate(`drafts = [${SIZES}]`);
    await page.close();
    expect([await app.ended(), app.all('kept').length]).toEqual([{ code: 1, reason: 'tab-closed' }, 1]);
    expect(app.all('error')).toMatchObject([
      { code: 'work-lost', message: expect.stringMatching(/^2 of a page’s messages/) },
    ]);
  });

  // These go by ordinary requests, which carry on for as long as a busy browser leaves the page alive.
  test('of what a listener ahead of the client’s sends, each message arrives or is counted as lost', async ({
    run,
    context,
  }) => {
    await context.addInitScript(sendOnLeaving);
    const app = await run.app();
    const page = await openTab(context, app.url);
    await page.evaluate(`drafts = [${SIZES}]`);
    await page.close();
    const { code } = await app.ended();
    const lost = Number.parseInt(app.all('error')[0]?.message ?? '0', 10);
    expect(app.all('kept').map(({ size }) => size)).toEqual(SIZES.slice(0, SIZES.length - lost));
    expect(code).toBe(lost > 0 ? 1 : 0);
  });
});

test('a page whose messages were never confirmed says so', async ({ run, context, serve }) => {
  const app = await run.app({ reconnectTimeout: 100 });
  const forward = forwardTo(app.port);
  const page = await openTab(context, app.url.replace(`:${app.port}/`, `:${await serve(forward)}/`));
  forward.down = true;
  forward.cut();
  const told = page.evaluate(() => {
    lasttab.send('draft');
    return new Promise((resolve) => lasttab.on('lasttab:error', ({ message }) => resolve(message)));
  });
  expect(await told).toBe('The app stopped before it confirmed 1 of this page’s messages.');
  await expect(page.getByRole('alert')).toContainText('may not have been saved');
});

test('a listener’s promise is waited for, native or not', async () => {
  const app = await launch(QUIET);
  const order = [];
  // biome-ignore lint/suspicious/noThenProperty: this is how a query builder looks
  app.on('message', () => ({ then: (done) => setTimeout(() => done(order.push('query')), 1500) }));
  app.onShutdown(() => order.push('hook'));
  const tab = await wireTab(app.url);
  tab.send({ type: 'send', n: 1, name: 'save' });
  await tab.leave();
  expect([(await app.closed).exitCode, order]).toEqual([0, ['query', 'hook']]);
});

test('a hold that drained work takes has no bound, and a signal goes ahead of it', async ({ run }) => {
  const app = await run.app({ drainTimeout: 1000, exit: true });
  const tab = await wireTab(app.url);
  void app.fetch('/keep?hold&ms=60000', { method: 'POST' });
  await app.event('begun');
  await tab.leave();
  expect(await app.event('waiting', { for: 'hold' })).toMatchObject({ names: ['the job'] });
  await expectStays(app, 1500);
  app.signal('SIGINT');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a second launch waits for the port of one that is finishing its work', async ({ run }) => {
  const options = { name: 'draining', port: await sparePort() };
  const first = await run.app(options);
  void first.fetch('/keep?ms=2500', { method: 'POST' });
  await first.event('begun');
  await (await wireTab(first.url)).leave();
  await first.event('waiting', { for: 'requests' });
  const second = await run.app(options);
  expect([first.all('kept').length, second.port, second.running]).toEqual([1, first.port, true]);
});

test('a browser’s queued requests are taken for as long as one of them runs', async ({ run }) => {
  const app = await run.app();
  const save = (ms) => app.fetch(`/keep?ms=${ms}`, { method: 'PUT' });
  const first = Array.from({ length: 6 }, () => save(1500));
  await expect.poll(() => app.all('begun').length).toBe(6);
  app.signal('SIGINT');
  await Promise.race(first);
  const seventh = save(3000);
  await Promise.all(first);
  // A busy browser is this slow to send its next.
  await sleep(1000);
  const late = await Promise.all([seventh, save(0)]);
  expect(late.map(({ ok }) => ok)).toEqual([true, true]);
  expect([await app.ended(), app.all('kept').length]).toEqual([{ code: 130, reason: 'signal' }, 8]);
});

for (const [entry, start] of Object.entries(STARTS)) {
  for (const [method, type, every] of [
    ['GET', 'multipart/x-mixed-replace; boundary=next', 100],
    ['GET', 'application/x-ndjson', 100],
    ['GET', 'audio/mpeg', 100],
    ['POST', 'text/event-stream', 15_000],
  ]) {
    test(`an endless ${method} of ${type} is no failure, through ${entry}`, async ({ run }) => {
      const app = await start(run);
      await app.fetch(`/endless?${new URLSearchParams({ type, every })}`, { method });
      app.signal('SIGINT');
      expect(await app.ended()).toEqual({ code: 130, reason: 'signal' });
    });
  }

  test(`progress that comes as an event stream is work, through ${entry}`, async ({ run, context }) => {
    const app = await start(run);
    const page = await openTab(context, app.url.replace('/?', '/page?'));
    await page.evaluate(() => void fetch('/keep?progress=text/event-stream&ms=1500', { method: 'POST' }));
    await app.event('begun');
    await page.close();
    expect([await app.ended(), app.all('kept').length]).toEqual([TAB_CLOSED, 1]);
  });

  test(`a page that keeps posting does not keep the app, through ${entry}`, async ({ run, context }) => {
    const app = await start(run);
    const page = await openTab(context, app.url.replace('/?', '/page?'));
    await page.evaluate(() => setInterval(() => fetch('/keep?ms=500', { method: 'POST' }), 300));
    await app.event('begun');
    app.signal('SIGINT');
    expect(await app.ended()).toEqual({ code: 130, reason: 'signal' });
    expect(app.all('kept')).toHaveLength(app.all('begun').length);
  });
}

test('a download is finished, however it is sent', async ({ cleanUp }) => {
  async function* slowly() {
    for (let n = 0; n < 6; n++) yield await sleep(500, 'part');
  }
  const handler = (_req, res) =>
    Readable.from(slowly()).pipe(res.setHeader('content-disposition', 'attachment'));
  const app = await launch({ ...QUIET, auth: false, handler });
  cleanUp(app.close);
  const response = await fetch(app.url);
  expect(await Promise.all([response.text(), app.close()])).toEqual([
    'part'.repeat(6),
    { reason: 'quit', exitCode: 0 },
  ]);
});

test('a POST whose handler stops when its tab goes is no failure', async ({ run, context }) => {
  const app = await run.app({ drainTimeout: 1500 });
  const page = await openTab(context, app.url);
  await page.evaluate(() => fetch('/endless?type=application/x-ndjson', { method: 'POST' }).then(() => {}));
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a page that cancels a streamed answer cancels it in the fronted server too', async ({
  run,
  context,
  serve,
}) => {
  const closed = [];
  const server = createServer((req, res) => {
    if (req.method === 'GET') return res.end('<!doctype html>');
    res.on('close', () => closed.push(req.url)).write('first');
  });
  const page = await openTab(
    context,
    (await run.serve(['--target', `127.0.0.1:${await serve(server)}`])).url,
  );
  await page.evaluate(async () => (await fetch('/chat', { method: 'POST' })).body.cancel());
  await expect.poll(() => closed).toEqual(['/chat']);
});

test('exit: true waits for a slow reader of stdout and stderr', async ({ run, folder }) => {
  linkPackage(folder);
  const cwd = folder.write({
    'main.mjs': `import { launch } from 'lasttab';
      const app = await launch({ port: 0, exit: true, handler() {} });
      app.onShutdown(() => [console.log, console.error].map((print) => print('x'.repeat(1e6))));
      void app.close();`,
  });
  const shell = run.any('sh', ['-c', '"$0" main.mjs 2>&1 | (sleep 1; wc -c)', process.execPath], { cwd });
  expect([(await shell.ended()).code, Number(shell.stdout)]).toEqual([0, 2_000_002]);
});

test('an answer of any depth is printed', async ({ run }) => {
  const body = `${'[{"a":'.repeat(20_000)}["é",null,{}]${'}]'.repeat(20_000)}`;
  for (const flag of ['--ask', '--json']) {
    const cli = run.cli([SITE, '--port', '0', flag]);
    cli.url = await cli.until(() => /http[^\s"]+(?=["\n])/.exec(cli.stderr + cli.stdout)?.[0]);
    await postLine(cli, wireLine({ type: 'finish', n: 1, value: { text: `[${body}]` } }));
    expect([(await cli.ended()).code, cli.stdout.includes(body)]).toEqual([0, true]);
  }
});
