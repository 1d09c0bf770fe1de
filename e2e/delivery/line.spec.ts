// The line when it is cut, refused or long in use. The cases that depend on the engine are in engines/line.spec.ts.
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { CHANNELS, failureOf, MIB, tabBehindForward, test } from '../support/calls.js';
import { connected, expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { sleep } from '../support/process.js';

const memoryOf = async (app) => (await app.fetch('/memory')).json();

for (const [channel, prepare] of Object.entries(CHANNELS))
  test.describe(`with ${channel}`, () => {
    test.beforeEach(({ context }) => prepare(context));

    test('a tab that reconnects has missed nothing of what went to another', async ({
      run,
      context,
      serve,
    }) => {
      const app = await run.app({ api: true, reconnectTimeout: 60_000 });
      const other = await openTab(context, app.url);
      const { tab, forward } = await tabBehindForward({ context, serve }, app);
      await tab.evaluate(() => {
        window.heard = [];
        for (const name of ['lasttab:missed', 'news']) lasttab.on(name, (value) => heard.push([name, value]));
      });
      forward.down = true;
      forward.closeAllConnections();
      await other.evaluate(async () => {
        lasttab.on('private', () => {});
        await lasttab.api.announce('news', 1);
        await lasttab.api.toOwnTab(20, 1e6);
        await lasttab.api.announce('news', 2);
      });
      forward.down = false;
      await expect
        .poll(() => tab.evaluate('heard'))
        .toEqual([
          ['news', 1],
          ['news', 2],
        ]);
    });

    test('finish() waits while the line is down', async ({ app, context, serve }) => {
      const { tab, forward } = await tabBehindForward({ context, serve }, app);
      await tab.evaluate(() => history.pushState(0, ''));
      forward.down = true;
      forward.cut();
      await tab.evaluate(() => {
        window.result = lasttab.finish('answer').then(() => 'taken', String);
      });
      await expect(tab.getByRole('alert')).toContainText('not answering');
      forward.down = false;
      expect([await tab.evaluate('result'), await app.ended()]).toEqual([
        'taken',
        { code: 0, reason: 'finished' },
      ]);
      expect(app.all('closed')[0].value).toBe('answer');
      await expect(tab.getByRole('alert')).toHaveText('Done. You can close this tab.');
    });

    test('a slow function brings no notice', async ({ app, context }) => {
      const tab = await openTab(context, app.url);
      await tab.evaluate(async () => {
        new MutationObserver(() => Object.assign(window, { hasChanged: true })).observe(document.body, {
          childList: true,
        });
        await lasttab.api.keep('', 7000);
      });
      expect(await tab.evaluate('window.hasChanged')).toBeUndefined();
    });
  });

test('an answer that waits for a file is kept when its tab closes', async ({ app, context, serve }) => {
  const { tab } = await tabBehindForward({ context, serve }, app, MIB);
  await tab.evaluate(async () => {
    void lasttab.api.keepFile(new Blob([new Uint8Array(40e6)]));
    void lasttab.finish('answer');
    await lasttab.api.echo();
  });
  await tab.close();
  expect([await app.ended(), app.all('closed')[0].value]).toEqual([
    { code: 1, reason: 'finished' },
    'answer',
  ]);
});

test('an event that nothing listens to holds up no reply', async ({ run, context }) => {
  const tab = await openTab(context, (await run.app({ api: true, greets: true })).url);
  // With no timer that waits, only the call itself can let the event go.
  await tab.evaluate(() => {
    for (let id = setTimeout(() => {}); id > 0; id--) clearTimeout(id);
    const { setTimeout: later } = window;
    window.setTimeout = (action, ms) => ms > 1000 || later(action, ms);
  });
  expect(await tab.evaluate(() => lasttab.api.echo(1))).toBe(1);
});

test('what a proxy refuses for its size fails once, and holds up nothing', async ({
  app,
  context,
  serve,
}) => {
  const port = await serve(async (req, res) => {
    const body = await buffer(req);
    if (body.length > 100_000) return void res.writeHead(413).end();
    const { url: path, method, headers } = req;
    const passed = request({ host: '127.0.0.1', port: app.port, path, method, headers }, (answer) =>
      answer.pipe(res.writeHead(answer.statusCode, answer.headers)),
    );
    res.on('close', () => passed.destroy());
    passed.on('error', () => res.destroy()).end(body);
  });
  await CHANNELS['a stream alone'](context);
  const tab = await openTab(context, app.url.replace(`:${app.port}/`, `:${port}/`));
  const outcomes = await tab.evaluate(() => {
    const lost = new Promise((resolve) => lasttab.on('lasttab:error', ({ code }) => resolve(code)));
    const values = [60_000, 60_000, 200_000, 1].map((length) => 'x'.repeat(length));
    const calls = [...values, new Blob([values[2]])].map((value) =>
      lasttab.api.keep(value, 0).catch(({ code }) => code),
    );
    lasttab.send('keep', values[2]);
    return Promise.all([...calls, lost, lasttab.api.echo('after')]);
  });
  expect(outcomes).toEqual([60_000, 60_000, 'too-large', 1, 'invalid-value', 'too-large', 'after']);
  await app.event('error', { code: 'work-lost' });
  expect(app.all('error')).toHaveLength(1);
});

test('what a socket is closed over goes by request', async ({ app, context }) => {
  await context.routeWebSocket(/__lasttab/, (socket) => {
    const server = socket.connectToServer();
    socket.onMessage((data) => (data.length > 100_000 ? socket.close({ code: 1009 }) : server.send(data)));
  });
  const tab = await openTab(context, app.url, 2);
  expect(await tab.evaluate(() => lasttab.api.keep('x'.repeat(200_000), 0))).toBe(200_000);
  await connected(tab, 2);
  expect([await tab.evaluate(() => lasttab.api.echo(1)), app.all('kept').length]).toEqual([1, 1]);
});

test('signals leave the heap flat, and those that are listened to are still aborted @slow', async ({
  app,
  tab,
}) => {
  const churn = async () => {
    await tab.evaluate(async () => {
      window.cancel ??= new AbortController();
      for (let round = 0; round < 20; round++)
        await Promise.all(
          Array.from({ length: 1000 }, (_, n) => lasttab.api.useSignal(n % 2 && cancel.signal)),
        );
    });
    // What a collection has found is taken off the lists in a later turn, and the page confirms its replies.
    await memoryOf(app);
    await sleep(300);
    return memoryOf(app);
  };
  await tab.evaluate(() => Promise.all(['plain', 'any', 'late'].map((how) => lasttab.api.listen(how))));
  const warm = await churn();
  await tab.evaluate(() => lasttab.api.listenLate());
  expect((await churn()) - warm).toBeLessThan(MIB);
  await tab.close();
  expect([await app.ended(), app.all('aborted').map(({ how }) => how)]).toEqual([
    TAB_CLOSED,
    ['plain', 'any', 'late'],
  ]);
});

test('20,000 failures are each heard, and reported back in bytes that grow in step @slow', async ({
  app,
  tab,
}) => {
  const sent = await tab.evaluate(async () => {
    let length = 0;
    const { send } = WebSocket.prototype;
    WebSocket.prototype.send = function (data) {
      length += data.length;
      return send.call(this, data);
    };
    await Promise.allSettled(Array.from({ length: 20_000 }, () => lasttab.api.fail()));
    return length;
  });
  expect([sent < 20_000 * 200, (await failureOf(tab, 'lasttab.api.fail()')).code]).toEqual([true, 'ENOROW']);
  await tab.close();
  expect([await app.ended(), app.all('error')]).toEqual([TAB_CLOSED, []]);
});
