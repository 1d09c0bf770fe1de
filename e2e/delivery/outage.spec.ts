// What the person sees while the line is down.
import { tabBehindForward, test } from '../support/calls.js';
import { connected, expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { sleep, sparePort } from '../support/process.js';

/** Whether closing would ask. Browsers ask only on a page that has been used. */
async function closingAsks(tab, answer = 'dismiss') {
  await tab.mouse.click(300, 300);
  const outcome = new Promise((resolve) => {
    tab.once('dialog', (dialog) => dialog[answer]().then(() => resolve(true)));
    tab.once('close', () => resolve(false));
  });
  await tab.close({ runBeforeUnload: true });
  return outcome;
}

async function breakLine(tab, forward) {
  forward.down = true;
  const unanswered = tab.waitForEvent('requestfailed', (request) => request.url().includes('/status?'));
  forward.cut();
  await unanswered;
}

test('a notice shows while the line is down, and closing asks until the save has arrived', async ({
  app,
  context,
  serve,
}) => {
  const { tab, forward } = await tabBehindForward({ context, serve }, app);
  await breakLine(tab, forward);
  await tab.evaluate(() => lasttab.send('draft'));
  await expect(tab.getByRole('alert')).toHaveText('The app is not answering. Trying again…');
  expect(await closingAsks(tab)).toBe(true);
  forward.down = false;
  await app.event('message', { name: 'draft' });
  await connected(tab, 2);
  await expect(tab.getByRole('alert')).toHaveCount(0);
  expect([await closingAsks(tab), await app.ended()]).toEqual([false, TAB_CLOSED]);
});

test('with nothing unconfirmed it does not ask, and notice = false shows nothing', async ({
  app,
  context,
  serve,
}) => {
  const { tab, forward } = await tabBehindForward({ context, serve }, app);
  await tab.evaluate('lasttab.notice = false');
  await breakLine(tab, forward);
  await sleep(2500);
  expect([await tab.getByRole('alert').count(), await closingAsks(tab)]).toEqual([0, false]);
});

test('with the line up it never asks', async ({ app, tab }) => {
  await tab.evaluate(() => void lasttab.api.keep('abc', 1000));
  expect([await closingAsks(tab), await app.ended(), app.all('kept').length]).toEqual([false, TAB_CLOSED, 1]);
});

test('it still asks once the page has given up on a killed server', async ({ run, context }) => {
  const app = await run.app({ api: true, reconnectTimeout: 100, port: await sparePort() });
  const tab = await openTab(context, app.url);
  app.signal('SIGKILL');
  await app.ended();
  await tab.evaluate(() => lasttab.api.keep('').catch(() => {}));
  await expect(tab.getByRole('alert')).toContainText('may not have been saved');
  // Chromium has crashed on ending a context just after a close was called off, so this one goes through.
  expect(await closingAsks(tab, 'accept')).toBe(true);
  await expect.poll(() => tab.isClosed()).toBe(true);
});
