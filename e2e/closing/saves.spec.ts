// A closing page's last saves, in the cases that the matrix of ways, sizes and entry points does not have.
import { expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { busy, SAVES, saveOnClose, savesOf } from '../support/pages.js';
import { SITE } from '../support/process.js';

async function closeSaving(context, app, script = saveOnClose('pagehide', 350)) {
  const page = await openTab(context, app.url, 2);
  await page.evaluate(script);
  await page.close();
}

test('a slow save is finished before the hooks, on a server that stays open', async ({ run, context }) => {
  const app = await run.app({ entry: 'express', closeServer: false, grace: 0, exit: true, hooks: ['first'] });
  await closeSaving(context, app);
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect([savesOf(app), app.events.at(-2).event]).toEqual([SAVES, 'hook']);
});

test('messages too many for a beacon arrive too', async ({ run, context }) => {
  const app = await run.app();
  const send = `for (let n = 0; n < 20; n++) lasttab.send('part', 'x'.repeat(n < 19 ? 2000 : 20_000))`;
  await closeSaving(context, app, `addEventListener('pagehide', () => { ${send} })`);
  expect([await app.ended(), app.all('message').length]).toEqual([TAB_CLOSED, 20]);
});

test('a grace that was set is waited in full, after the page is gone', async ({ run, context }) => {
  const app = await run.serve([SITE, '--grace', '1s']);
  const page = await openTab(context, app.url, 2);
  await page.evaluate(`addEventListener('pagehide', () => { ${busy(350)} })`);
  const from = performance.now();
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.exitedAt - from).toBeGreaterThan(1350);
});
