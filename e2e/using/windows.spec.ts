// An app with more than one page open: ids, launches, and the notice.
import { connected, expect, openTab, test } from '../support/fixtures.js';
import { pageUrl } from '../support/pages.js';
import { inRepo, sparePort, waitFor } from '../support/process.js';

const fileOf = (page) => page.evaluate(() => lasttab.launch?.args[1]);
const idOf = (page) => page.evaluate(() => lasttab.id);

test('each launch reaches one tab, and a pop-up has none and an id of its own', async ({
  run,
  context,
  fakeBrowser,
}) => {
  const config = JSON.stringify({ name: 'windows', port: await sparePort() });
  const launch = (file) => run.node([inRepo('e2e/apps/app.mjs'), config, file], fakeBrowser).ready();
  const app = await launch('a.db');
  await (await launch('b.db')).ended();
  const urls = await waitFor(() => fakeBrowser.launches().length === 2 && fakeBrowser.launches());
  // The later launch's tab happens to be the first to load.
  const second = await openTab(
    context,
    urls.find((url) => url.includes('#')),
  );
  const first = await openTab(
    context,
    urls.find((url) => !url.includes('#')),
  );
  const id = await idOf(first);
  const [popUp] = await Promise.all([
    context.waitForEvent('page'),
    first.evaluate(() => void open('/two.html')),
  ]);
  await connected(popUp);
  const pages = [first, second, popUp, await openTab(context, app.url)];
  const ids = await Promise.all(pages.map(idOf));
  for (const _ of [1, 2]) {
    expect(await Promise.all(pages.map(fileOf))).toEqual(['a.db', 'b.db', undefined, undefined]);
    for (const page of pages) await page.reload().then(() => connected(page));
  }
  expect([ids[0], new Set(ids).size, await Promise.all(pages.map(idOf))]).toEqual([id, 4, ids]);
});

test('a duplicated tab takes a new id, and its original keeps its own', async ({ run, context }) => {
  const app = await run.app();
  const original = await openTab(context, app.url);
  const [id, storage] = [await idOf(original), await original.evaluate(() => ({ ...sessionStorage }))];
  const copy = await context.newPage();
  await copy.addInitScript((items) => Object.assign(sessionStorage, items), storage);
  await copy.goto(app.url);
  await copy.waitForFunction((taken) => lasttab.id && lasttab.id !== taken, id);
  await expect
    .poll(async () => (await (await app.fetch('/tabs')).json()).map((tab) => tab.id))
    .toEqual([id, await idOf(copy)]);
});

for (const keys of [['Escape'], ['Tab', 'Enter']])
  test(`the notice leaves the page’s end in reach, and goes on ${keys.join(' and ')}`, async ({
    run,
    context,
  }) => {
    const app = await run.app();
    const page = await openTab(context, pageUrl(app, '<div style="height:3000px"></div><p>The end'));
    app.signal('SIGINT');
    await expect(page.getByRole('alert')).toBeVisible();
    await page.evaluate(() => scrollTo(0, 1e6));
    const [end, notice] = await Promise.all(
      ['p', '#lasttab-notice'].map((one) => page.locator(one).boundingBox()),
    );
    expect(end.y + end.height).toBeLessThan(notice.y);
    for (const key of keys) await page.keyboard.press(key);
    await expect(page.getByRole('alert')).toHaveCount(0);
  });

test('a page from the cache, after Back, has its client and says that the app has stopped', async ({
  run,
  context,
}) => {
  const app = await run.app({ reconnectTimeout: 100, input: 'private' });
  const page = await openTab(context, app.url);
  expect(await (await app.fetch('/__lasttab/client.js')).text()).not.toContain('private');
  await page.getByRole('link').click();
  await page.waitForURL('**/two.html');
  await page.goBack();
  await connected(page);
  expect(await page.evaluate(() => lasttab.input)).toBe('private');
  await page.goForward();
  await connected(page);
  app.signal('SIGINT');
  await app.ended();
  await page.goBack();
  await expect(page.getByRole('alert')).toContainText('The app has stopped');
});
