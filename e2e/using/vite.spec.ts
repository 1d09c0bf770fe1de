import { startEngine } from '../support/engines.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, waitFor } from '../support/process.js';
import { HOT_APP, linkPackage, startVite, VITE, viteConfig } from '../support/vite.js';
import { rawRequest } from '../support/wire.js';

const dependency = (name) => ({
  [`node_modules/${name}/package.json`]: `{"name":"${name}","version":"1.0.0"}`,
  [`node_modules/${name}/index.js`]: `module.exports = '${name}';`,
});

test('updates, reloads and restarts neither stop it nor open another tab', async ({
  run,
  folder,
  context,
  fakeBrowser,
}) => {
  const config = { server: { open: true } };
  const files = { ...HOT_APP, ...dependency('late') };
  const vite = await startVite({ run, folder }, { config, files, env: fakeBrowser.env });
  const page = await context.newPage();
  const loadedAfter = async (action) => {
    await Promise.all([
      page.waitForEvent('console', (line) => line.text() === '[vite] connected.'),
      action(),
    ]);
    await connected(page);
  };
  await loadedAfter(async () => page.goto(await waitFor(() => fakeBrowser.launches()[0])));
  await expect(page.locator('p')).toHaveText('one');

  folder.edit('word.js', "export default 'two';");
  await expect(page.locator('p')).toHaveText('one two');

  await loadedAfter(() => folder.edit('index.html', `${HOT_APP['index.html']}<hr>`));
  await expect(page.locator('hr')).toHaveCount(1);

  folder.edit('word.js', "export { default } from 'late';");
  await expect(page.locator('p')).toContainText('late');
  await vite.until(() => /dependenc.* optimized/.test(vite.stdout));

  // Slower to start than a lost tab is waited for.
  const slow = "{ name: 'slow', configureServer: () => new Promise((done) => setTimeout(done, 2500)) }";
  folder.edit('vite.config.mjs', viteConfig(config).replace('lasttab()]', `lasttab(), ${slow}]`));
  await vite.until(() => vite.stdout.includes('server restarted'));
  await expectStays(vite, 2500);

  folder.edit('vite.config.mjs', 'this is no config');
  await vite.until(() => vite.stderr.includes('restart failed'));
  await connected(page);
  await page.close();
  expect(await vite.ended()).toEqual(TAB_CLOSED);
  expect(fakeBrowser.launches()).toEqual([vite.url]);
});

test('a restart that fails halfway leaves no wait behind', async ({ run, folder, context }) => {
  const vite = await startVite({ run, folder });
  const page = await context.newPage();
  await page.goto(vite.url);
  const broken = "{ name: 'broken', configureServer() { throw new Error('no'); } }";
  folder.edit('vite.config.mjs', viteConfig().replace('lasttab()]', `lasttab(), ${broken}]`));
  await vite.until(() => vite.stderr.includes('restart failed'));
  await connected(page);
  await page.close();
  expect(await vite.ended()).toEqual(TAB_CLOSED);
});

test('a config edit that takes the plugin out leaves Vite running', async ({ run, folder, context }) => {
  const vite = await startVite({ run, folder });
  const page = await openTab(context, vite.url);
  folder.edit('vite.config.mjs', 'export default {};');
  await vite.until(() => vite.stdout.includes('server restarted'));
  await page.close();
  await expectStays(vite, 2500);
  expect((await fetch(vite.url)).status).toBe(200);
});

test('it does nothing in a build, or under Vitest', async ({ run, folder, fakeBrowser }) => {
  linkPackage(folder);
  folder.write({
    ...HOT_APP,
    'vite.config.mjs': viteConfig({ test: { globals: true } }),
    'a.test.js': "test('a', () => expect(1).toBe(1));",
  });
  for (const args of [
    [VITE, 'build'],
    [inRepo('node_modules/vitest/vitest.mjs'), 'run'],
  ]) {
    const tool = run.node(args, { cwd: folder.path, env: fakeBrowser.env });
    expect((await tool.ended()).code, tool.stderr).toBe(0);
    expect(tool.stdout).not.toMatch(/Waiting|Stopped/);
  }
  expect(folder.read('dist/index.html')).not.toContain('lasttab');
  expect(fakeBrowser.launches()).toEqual([]);
});

test('the plugin answers to the names that Vite does, and keeps its Origin check', async ({
  run,
  folder,
}) => {
  const server = { allowedHosts: ['.dev.test', 'one.test'], origin: 'http://assets.test' };
  const vite = await startVite({ run, folder }, { config: { server } });
  const ask = (path, host, headers) =>
    rawRequest(vite.port, path, { headers: { host: `${host}:${vite.port}`, ...headers } });
  for (const host of [
    'app.localhost',
    'dev.test',
    'a.b.dev.test',
    'one.test',
    'assets.test',
    '192.0.2.1',
    'x.one.test',
    'mydev.test',
  ]) {
    const page = await ask('/', host, { accept: 'text/html' });
    const client = await ask('/__lasttab/client.js', host);
    expect([client.status, page.text.includes('/__lasttab/client.js')], host).toEqual([
      page.status,
      page.status === 200,
    ]);
  }
  const origin = `http://other.dev.test:${vite.port}`;
  expect((await ask('/__lasttab/client.js', 'dev.test', { origin })).status).toBe(403);
});

test('a page under a name that is not a secure origin gets the client, and its data does not', async ({
  run,
  folder,
  cleanUp,
}) => {
  const vite = await startVite({ run, folder }, { config: { server: { allowedHosts: ['app.test'] } } });
  const engine = await startEngine('chromium', {
    args: ['--host-resolver-rules=MAP app.test 127.0.0.1', '--no-proxy-server'],
  });
  cleanUp(engine.quit);
  const tab = await engine.open(`http://app.test:${vite.port}/`);
  expect(
    await tab.read(`fetch('/two.html', { headers: { accept: 'text/html' } }).then((got) => got.text())`),
  ).not.toContain('__lasttab');
  await tab.close();
  expect(await vite.ended()).toEqual(TAB_CLOSED);
});
