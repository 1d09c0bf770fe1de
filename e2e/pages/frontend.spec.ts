// The page that `npm start` opens.
import AxeBuilder from '@axe-core/playwright';
import { connected, expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, sparePort } from '../support/process.js';

const WEB = [inRepo('dist/web'), '--name', 'lasttab'];
const heading = (page) => page.getByRole('heading', { level: 1 });

test('shows the tabs, the channels and what closing will do, and asks no other host', async ({
  run,
  context,
}) => {
  const origins = new Set();
  context.on('request', (request) => origins.add(new URL(request.url()).origin));
  const app = await run.serve([...WEB, '--heartbeat-timeout', '6s']);
  const page = await openTab(context, app.url);
  await expect(heading(page)).toHaveText('Close this tab, and the server stops.');
  await expect(page.getByRole('definition')).toHaveText(['Open', 'Open', /^\d s ago$/, /^[1-9]\d* s$/]);

  const [second] = await Promise.all([
    context.waitForEvent('page'),
    page.getByRole('button', { name: 'Open another tab' }).click(),
  ]);
  await connected(second);
  await expect(heading(page)).toHaveText('Close this tab, and the server stays for the other one.');
  await expect(page.locator('#tabs li')).toHaveText([/^This tab/, /^Tab 2/]);
  await expect(page.locator('#log')).toContainText('2 tabs are open');
  await second.close();
  await expect(heading(page)).toHaveText('Close this tab, and the server stops.');
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect([...origins]).toEqual([app.origin]);
});

for (const [colorScheme, width] of [
  ['light', 1000],
  ['dark', 320],
]) {
  test(`is accessible when ${colorScheme} and ${width} px wide, and quits by keyboard`, async ({
    run,
    context,
  }) => {
    const app = await run.serve(WEB);
    const page = await openTab(context, app.url, 2);
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 700 });
    const faults = async () => (await new AxeBuilder({ page }).analyze()).violations.map(({ id }) => id);
    await expect(heading(page)).toContainText('Close this tab');
    expect(await faults()).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);

    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    await expect(heading(page)).toHaveText('The server has stopped.');
    await expect(heading(page)).toBeFocused();
    await expect(page.locator('#reason')).toHaveText('You chose Quit.');
    expect(await faults()).toEqual([]);
    expect(await app.ended()).toEqual({ code: 0, reason: 'quit' });
  });
}

test('while it reconnects it claims nothing of its tabs, and a later run is not called stopped', async ({
  run,
  context,
}) => {
  const args = [...WEB, '--reconnect-timeout', '1m', '--port', `${await sparePort()}`];
  const app = await run.serve(args);
  const page = await openTab(context, app.url, 2);
  await expect(page.locator('#tabs li')).toHaveText([/In view/]);
  app.signal('SIGKILL');
  await expect(page.locator('#tabs li')).toHaveText([/Unknown/]);
  await page.getByRole('button', { name: 'Quit' }).click();
  await expect(page.getByRole('alert')).toHaveText('It will quit as soon as the server answers.');
  await expect(page.getByRole('alert')).toBeInViewport();
  await run.serve(args);
  await expect(heading(page)).toHaveText('This tab is not connected.');
  await expect(page.getByText('npm start')).toBeHidden();
});
