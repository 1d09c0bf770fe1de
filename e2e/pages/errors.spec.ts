// An error status with no body would be the browser's own page, in which no client runs.
import { symlinkSync } from 'node:fs';
import { CHANNELS } from '../support/calls.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, SITE } from '../support/process.js';
import { program } from '../support/program.js';
import { startVite } from '../support/vite.js';

async function reloadAt(context, app, path) {
  const page = await openTab(context, app.url);
  await page.evaluate((next) => history.pushState(0, '', next), path);
  const response = await page.reload();
  await connected(page);
  return { page, status: response.status() };
}

const ANSWERS = {
  'a status alone': ['res.statusCode = 404; res.end()', 404, 'Not found'],
  'a head that is written first': ['res.writeHead(500).end()', 500, 'Internal Server Error'],
  'a length of 0': [
    `res.writeHead(403, { 'content-length': 0, 'content-type': 'application/json' }).end()`,
    403,
    'Forbidden',
  ],
};

for (const [how, [answer, status, title]] of Object.entries(ANSWERS)) {
  const listener = `(req, res) => { if (req.url !== '/gone') return res.end('<!doctype html>'); ${answer} }`;
  for (const [entry, start] of Object.entries({
    launch: (tools) => program(tools, `announce(await run({ ...options, handler: ${listener} }))`).ready(),
    'a wrapped command': ({ run }) =>
      run.serve(['--', process.execPath, '-e', `http.createServer(${listener}).listen({port}, '127.0.0.1')`]),
  })) {
    test(`${how} is a page with the client, through ${entry}`, async ({ run, folder, context }) => {
      const app = await start({ run, folder });
      const shown = await reloadAt(context, app, '/gone');
      expect([shown.status, await shown.page.title()]).toEqual([status, title]);
      expect(await shown.page.evaluate(() => fetch('/gone').then((got) => got.text()))).toBe('');
      await expectStays(app);
      await shown.page.close();
      expect(await app.ended()).toEqual(TAB_CLOSED);
    });
  }
}

for (const vite of [true, false]) {
  test(`a router’s path is a page ${vite ? 'under Vite' : 'in a folder'}, and spa is named once`, async ({
    run,
    folder,
    context,
  }) => {
    folder.write({ 'web/index.html': '<!doctype html>', 'node_modules/.keep': '' });
    symlinkSync(inRepo('node_modules/vite'), folder.at('node_modules/vite'));
    const app = await program(
      { run, folder },
      `announce(await run({ ...options, root: 'web', vite: ${vite} }))`,
    ).ready();
    const { page, status } = await reloadAt(context, app, '/notes/7');
    await page.reload();
    await connected(page);
    await page.close();
    expect([status, await app.ended(), app.all('notice')]).toMatchObject([
      404,
      TAB_CLOSED,
      [{ code: 'spa' }],
    ]);
  });
}

test('a missing file is no reason to name spa', async ({ run, context }) => {
  const app = await run.serve([SITE]);
  await (await reloadAt(context, app, '/missing.html')).page.close();
  expect([await app.ended(), app.stderr]).toEqual([TAB_CLOSED, '']);
});

test('Vite’s own 404 is a page too, under the plugin', async ({ run, folder, context }) => {
  const app = await startVite({ run, folder }, { config: { appType: 'mpa' } });
  await (await reloadAt(context, app, '/notes/7')).page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test(`a reload that ends in the browser’s own error page is away, with ${channel}`, async ({
    run,
    folder,
    context,
  }) => {
    await prepare(context);
    const handler = `(req, res, next) => req.url === '/gone' ? setTimeout(() => res.destroy(), 100) : next()`;
    const app = await program(
      { run, folder },
      `announce(await run({ ...options, handler: ${handler} }))`,
    ).ready();
    const page = await openTab(context, app.url);
    await page.evaluate(() => history.pushState(0, '', '/gone'));
    await expect(page.reload()).rejects.toThrow('ERR_EMPTY_RESPONSE');
    await app.until(() => app.stdout.includes('for the tab to come back'));
    await expectStays(app, 1500);
  });
}
