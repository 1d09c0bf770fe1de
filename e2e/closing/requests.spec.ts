// A request that changes things, and whose page cannot see the answer, succeeds or is an error.
import { connect } from 'node:net';
import { connected, expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { PLAIN } from '../support/process.js';
import { rawRequest, wireTab } from '../support/wire.js';

const FAILED = { code: 1, reason: 'tab-closed' };
const STARTS = {
  launch: (run) => run.app(),
  attach: (run) => run.app({ entry: 'express' }),
  'a wrapped command': (run) => run.serve(['--', ...PLAIN]),
};
const beacon = (path) => `navigator.sendBeacon('${path}', 'draft')`;
const post = (path) => `fetch('${path}', { method: 'POST', body: 'draft', keepalive: true })`;
const pageOn = (context, app) => openTab(context, app.url.replace(/\/(\?|$)/, '/page$1'));

async function closeWith(context, app, save) {
  const page = await pageOn(context, app);
  await page.evaluate(`addEventListener('pagehide', () => ${save})`);
  await page.close({ runBeforeUnload: true });
  return app.ended();
}

const REDIRECTED = [beacon('/answer?status=307&ms=200&to=/save'), post('/answer?status=308&to=/save')];
const REFUSED = [post('/answer?status=413&ms=200'), beacon('/answer?status=500')];

for (const [entry, start] of Object.entries(STARTS)) {
  // The way of saving is the browser's matter, so the other entry points take one each.
  const ways = (saves) => (entry === 'launch' ? saves : [saves[entry === 'attach' ? 0 : 1]]);
  for (const save of ways(REDIRECTED)) {
    test(`a redirect is followed, through ${entry}: ${save}`, async ({ run, context }) => {
      const app = await start(run);
      expect([await closeWith(context, app, save), app.all('saved')]).toMatchObject([
        TAB_CLOSED,
        [{ body: 'draft' }],
      ]);
    });
  }

  for (const save of ways(REFUSED)) {
    test(`a refusal is an error, through ${entry}: ${save}`, async ({ run, context }) => {
      const app = await start(run);
      expect(await closeWith(context, app, save)).toEqual(FAILED);
      expect(app.stdout + app.stderr).toMatch(/is lost: POST \/answer was answered with (500|413)/);
    });
  }
}

for (const save of [beacon('/throw'), post('/throw'), beacon('/throw-late?end'), post('/throw-late')]) {
  test(`a handler that throws is reported once, and the exit code is 1: ${save}`, async ({
    run,
    context,
  }) => {
    const app = await run.app();
    expect([await closeWith(context, app, save), app.all('error')]).toMatchObject([
      FAILED,
      [{ code: 'handler-failed' }],
    ]);
  });
}

test('a beacon that nothing takes is no lost save', async ({ run, context }) => {
  expect(await closeWith(context, await run.app(), beacon('/analytics'))).toEqual(TAB_CLOSED);
});

test('nor is a failure that a page has seen, though a reload came just before', async ({ run, context }) => {
  const app = await run.app();
  const page = await pageOn(context, app);
  await page.reload();
  await connected(page);
  for (const path of ['/throw', '/answer?status=401'])
    await page.evaluate(`${post(path)}.then((got) => got.text())`);
  await page.evaluate(
    `fetch('/answer?status=500&ms=100', { method: 'POST', signal: AbortSignal.timeout(50) }).catch(() => {})`,
  );
  await app.until(() => app.all('answered').length === 2);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const [entry, query] of [
  ['launch', 'status=500'],
  ['a wrapped command', 'drop'],
]) {
  test(`a request that fails after its tab has closed is an error, through ${entry}`, async ({
    run,
    context,
  }) => {
    const app = await STARTS[entry](run);
    const page = await pageOn(context, app);
    await page.evaluate((path) => void fetch(path, { method: 'POST' }), `/answer?${query}&ms=2500`);
    await app.event('answering');
    await page.close();
    expect(await app.ended()).toEqual(FAILED);
  });
}

test('so is a redirect that the browser does not follow', async ({ run }) => {
  const app = await run.app({ auth: false });
  const tab = await wireTab(app.url);
  const headers = { origin: app.origin, 'sec-fetch-mode': 'no-cors' };
  await rawRequest(app.port, '/answer?status=307&to=/save', { method: 'POST', headers });
  await tab.leave();
  expect([await app.ended(), app.all('error')]).toMatchObject([
    FAILED,
    [{ message: expect.stringContaining('redirected to /save') }],
  ]);
});

test('and an upload that the closing cuts off', async ({ run }) => {
  const app = await run.app({ auth: false });
  const tab = await wireTab(app.url);
  const upload = connect(app.port, '127.0.0.1');
  upload.write(
    `POST /hang HTTP/1.1\r\nHost: 127.0.0.1:${app.port}\r\nOrigin: ${app.origin}\r\nContent-Length: 9\r\n\r\npart`,
  );
  await app.event('hanging');
  await tab.leave();
  upload.destroy();
  expect([await app.ended(), app.all('error')]).toMatchObject([
    FAILED,
    [{ message: expect.stringContaining('cut off') }],
  ]);
});
