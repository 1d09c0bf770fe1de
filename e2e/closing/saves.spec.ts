// A closing page's last save gets through every entry point, and is finished before the hooks run.
import { expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { busy, SAVES, saveOnClose, savesOf } from '../support/pages.js';
import { backend, inRepo, SITE } from '../support/process.js';
import { startVite, viteConfig } from '../support/vite.js';

async function closeSaving(context, app, script = saveOnClose('pagehide', 350)) {
  const page = await openTab(context, app.url, 2);
  await page.evaluate(script);
  await page.close();
}

for (const config of [{ entry: 'launch' }, { entry: 'express' }, { entry: 'express', closeServer: false }]) {
  test(`through ${JSON.stringify(config)}`, async ({ run, context }) => {
    const app = await run.app({ ...config, grace: 0, exit: true, hooks: ['first'] });
    await closeSaving(context, app);
    expect(await app.ended()).toEqual(TAB_CLOSED);
    expect([savesOf(app), app.events.at(-2).event]).toEqual([SAVES, 'hook']);
  });
}

test('through the Vite plugin', async ({ run, folder, context }) => {
  const plugin = `{ name: 'api', configureServer: (server) => void server.middlewares.use(routes()) }`;
  const config = `import { routes } from '${inRepo('e2e/apps/routes.mjs')}';
    ${viteConfig().replace('lasttab()]', `lasttab({ grace: 0 }), ${plugin}]`)}`;
  const vite = await startVite({ run, folder }, { files: { 'vite.config.mjs': config } });
  await closeSaving(context, vite);
  expect([await vite.ended(), savesOf(vite)]).toEqual([TAB_CLOSED, ['beacon', 'fetch']]);
});

test('through the proxy, before the command is signalled', async ({ run, context }) => {
  const app = await run.serve(['--grace', '0ms', '--', ...backend()]);
  await closeSaving(context, app);
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.stderr).toMatch(/"saved".*"saved".*"terminated"/s);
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
